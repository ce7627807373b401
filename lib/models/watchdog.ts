import { post } from "./post.ts";

const LONGEST_ANSWER_MS = 60 * 60_000;

/**
 * Ends a request whose stream goes silent, one request at a time. It watches bytes, since the SDKs drop the
 * keep-alive events that a server sends while a model thinks.
 */
export class Watchdog {
  readonly #idleMs: number;
  #heard = () => {};

  constructor(idleMs: number) {
    this.#idleMs = idleMs;
  }

  /** The `fetch` that the SDK must use. */
  readonly fetch: typeof fetch = (url, init) => post(new URL(String(url)), init ?? {}, () => this.#heard());

  async watch<T>(outer: AbortSignal, request: (signal: AbortSignal) => Promise<T>): Promise<T> {
    outer.throwIfAborted();
    const attempt = new AbortController();
    const abort = () => attempt.abort();
    const timer = setTimeout(abort, this.#idleMs);
    const deadline = Date.now() + LONGEST_ANSWER_MS;
    this.#heard = () => Date.now() < deadline && timer.refresh();
    outer.addEventListener("abort", abort);
    try {
      return await request(attempt.signal);
    } catch (error) {
      if (!attempt.signal.aborted) throw error;
      throw new Error(
        Date.now() < deadline ? `no data for ${this.#idleMs / 1000} seconds` : "no whole answer in an hour",
      );
    } finally {
      clearTimeout(timer);
      outer.removeEventListener("abort", abort);
    }
  }
}
