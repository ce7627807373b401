import { StringDecoder } from "node:string_decoder";
import { cutMark } from "../base/text.ts";

const KEPT_BYTES = 512 * 1024;

/** Keeps the first and the last bytes of a stream, however long it is. */
export class Ends {
  readonly #limit: number;
  readonly #head: Buffer[] = [];
  readonly #tail: Buffer[] = [];
  #headBytes = 0;
  #tailBytes = 0;
  #dropped = 0;

  constructor(limit = KEPT_BYTES) {
    this.#limit = limit;
  }

  add(chunk: Buffer): void {
    if (this.#headBytes < this.#limit) {
      this.#head.push(chunk);
      this.#headBytes += chunk.length;
      return;
    }
    this.#tail.push(chunk);
    this.#tailBytes += chunk.length;
    while (this.#tailBytes > this.#limit && this.#tail.length > 1) {
      const length = this.#tail.shift()?.length ?? 0;
      this.#tailBytes -= length;
      this.#dropped += length;
    }
  }

  /** A character that the cut falls in is left out. */
  text(): string {
    if (!this.#dropped) return Buffer.concat([...this.#head, ...this.#tail]).toString();
    const head = new StringDecoder().write(Buffer.concat(this.#head));
    const tail = Buffer.concat(this.#tail).toString();
    return head + cutMark(this.#dropped, "bytes") + tail.replace(/^\ufffd{1,3}/, "");
  }
}
