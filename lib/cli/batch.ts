import type { BatchOptions, BatchResult, BatchScript } from "../backlog/batch.ts";
import { identify, isEntryPoint } from "./workflow.ts";

/** A batch as a function. It never prints or exits, and throws only when no run has begun. */
export interface Batch {
  (options: BatchOptions): Promise<BatchResult>;
  /** @internal Runs it as a command, and sets the exit code. */
  main(argv: string[]): Promise<void>;
}

/** Makes a script a batch. Pass `import.meta`: when that file is the entry point, it runs as a command. */
export function batch(meta: { url: string }, script: BatchScript): Batch {
  const { file, launcher } = identify(meta);
  // Loaded on use, so that a single run does not pay for it at start-up.
  const command = () => import("./batch-command.ts");
  const main = async (argv: string[]) => (await command()).runBatchCommand(script, launcher, argv);
  if (isEntryPoint(file)) void main(process.argv.slice(2));
  return Object.assign(async (options: BatchOptions) => (await command()).runBatchQuietly(script, options), { main });
}
