import type { Run } from "./run.ts";

/**
 * Whether the previous result kept under `artifact` had this signature. A person's answer or a rewind
 * is a fresh start, so what came before one does not count.
 */
export function repeats<T>(run: Run, artifact: string, signature: (result: T) => string, result: T): boolean {
  const previous = run.artifacts<T>(artifact, ["escalate", "rewind"]).at(-1);
  return previous !== undefined && signature(previous) === signature(result);
}
