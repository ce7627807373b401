import { plain } from "../../base/text.ts";
import { MAX_REPORT_BYTES, tooLarge } from "./report-files.ts";

const END_BYTES = 512 * 1024;

/** A command's output, for the runners that report in it. What `shell.run` returns has its middle cut. */
export class Printed {
  #chunks: Buffer[] = [];
  #bytes = 0;
  #head?: string;

  add(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    if (this.#bytes <= (this.#head === undefined ? MAX_REPORT_BYTES : 8 * END_BYTES)) return;
    // Past the limit only the ends are of use, and memory stays bounded.
    this.#head ??= this.head();
    this.#chunks = [this.#last()];
    this.#bytes = END_BYTES;
  }

  head(): string {
    return this.#head ?? plain(Buffer.concat(this.#chunks, Math.min(this.#bytes, END_BYTES)).toString());
  }

  tail(): string {
    return plain(this.#last().toString());
  }

  whole(): string {
    if (this.#head !== undefined) throw tooLarge("the output");
    return plain(Buffer.concat(this.#chunks).toString());
  }

  #last(): Buffer {
    let bytes = 0;
    const first = this.#chunks.findLastIndex((chunk) => {
      bytes += chunk.length;
      return bytes >= END_BYTES;
    });
    return Buffer.concat(this.#chunks.slice(Math.max(first, 0))).subarray(-END_BYTES);
  }
}
