import { digest, plain } from "../base/text.ts";

/** Something that stands in the way of delivery. `fix` and `escalate` take one; test results and verdicts are ones. */
export interface Problem {
  /** One line. */
  summary: string;
  /** Markdown, for the agent or the person who takes it on. */
  details: string;
}

/** The same for two failures that differ only in times, paths, positions, addresses and order. */
export function signatureOf(parts: readonly string[]): string {
  const stable = (text: string) =>
    plain(text)
      .replace(/\d{4}-\d\d-\d\d[T ][\d:.]+Z?|\b\d\d:\d\d:\d\d(\.\d+)?/g, "<time>")
      .replace(/\b\d+(\.\d+)?\s?(ns|µs|ms|s|secs?|seconds?|m|min)\b|duration_ms:? [\d.]+/g, "<time>")
      .replace(/(?<![\w.])(file:\/\/)?(\/[^\s/:'"()]+){2,}/g, "<path>")
      .replace(/(\.\w+|<path>|localhost):\d+(:\d+)?|\bline \d+/g, "$1")
      .replace(/\b0x[\da-f]{6,}\b|\b[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\b|\b1\d{12}\b/gi, "<id>")
      .toLowerCase()
      .split("\n")
      .map((line) => line.trim().replace(/\s+/g, " "))
      .sort()
      .join("\n");
  return digest(parts.map(stable).sort().join("\0"));
}
