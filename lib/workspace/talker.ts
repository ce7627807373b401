import { createInterface } from "node:readline";
import { PassThrough } from "node:stream";
import { messageOf } from "../base/errors.ts";
import { plain, truncate } from "../base/text.ts";
import { type ProcessOptions, runProcess } from "./process.ts";

/** A running program that speaks in lines, as MCP servers and agent CLIs do. */
export interface Talker {
  /** Its standard output. */
  lines: AsyncIterable<string>;
  /** The end of its standard error so far, or why it could not start. */
  complaint(): string;
  /** Its exit code, if it ended by itself. It never rejects. */
  ended: Promise<number | undefined>;
  /** Ends it and all that it started. */
  stop(): Promise<unknown>;
}

export function startTalker(argv: string[], options: Pick<ProcessOptions, "cwd" | "env" | "input" | "signal">): Talker {
  const halt = new AbortController();
  const stdout = new PassThrough();
  let stderr = "";
  const onOutput = (chunk: Buffer, stream: string) => {
    if (stream === "stdout") stdout.write(chunk);
    else stderr = truncate(stderr + chunk, 2000, "tail");
  };
  const signal = AbortSignal.any([halt.signal, options.signal ?? halt.signal]);
  const ended = runProcess(argv, { ...options, signal, onOutput, timeoutMs: Number.POSITIVE_INFINITY })
    .then(({ exitCode }) => exitCode)
    .catch((error: unknown) => {
      if (!signal.aborted) stderr = messageOf(error);
      return undefined;
    })
    .finally(() => stdout.end());
  const stop = () => {
    halt.abort();
    return ended;
  };
  // The iterator is made at once, since lines that come before it are dropped.
  const lines = createInterface({ input: stdout })[Symbol.asyncIterator]();
  return { lines, complaint: () => plain(stderr).trim(), ended, stop };
}

/** Nothing, for a line that is not JSON. */
export function parseJson(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}
