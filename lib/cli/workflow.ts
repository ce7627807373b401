import path from "node:path";
import { fileURLToPath } from "node:url";
import fs from "fs-extra";
import { packageRoot } from "../base/files.ts";
import { isInstalledCommand, ownCommand } from "../base/own-command.ts";
import { shellQuote } from "../base/text.ts";
import type { RunOptions } from "../run/options.ts";
import type { Run } from "../run/run.ts";
import type { Definition, WorkflowOptions } from "../workflow/definition.ts";
import { execute } from "../workflow/execute.ts";
import type { RunResult } from "../workflow/result.ts";

/** A workflow as a function. It never prints or exits, and throws a `UsageError` where the command would exit 2. */
export interface Workflow {
  (options: RunOptions): Promise<RunResult>;
  /** @internal */
  definition: Definition;
  /** @internal Runs it as a command, and sets the exit code. */
  main(argv: string[]): Promise<void>;
}

/** Makes a script a workflow. Pass `import.meta`: when that file is the entry point, it runs as a command. */
export function workflow(
  meta: { url: string },
  script: (run: Run) => Promise<unknown>,
  options: WorkflowOptions = {},
): Workflow {
  const definition = { ...options, ...identify(meta), script };
  const main = async (argv: string[]) => (await import("./command.ts")).runAsCommand(definition, argv);
  if (isEntryPoint(definition.file)) void main(process.argv.slice(2));
  return Object.assign((given: RunOptions) => execute(definition, given), { definition, main });
}

/** A script's name, and the command that starts it. */
export function identify(meta: { url: string }): { name: string; file: string; launcher: string } {
  const file = fileURLToPath(meta.url);
  const { name, dir } = path.parse(file);
  if (dir === path.join(packageRoot, "dist/workflows")) return { name, file, launcher: `${ownCommand()} run ${name}` };
  // Where the command has loaded a script, neither tsx nor phasekit need be installed beside it.
  const runner = isInstalledCommand() ? `${ownCommand()} run` : "npx tsx";
  return { name, file, launcher: `${runner} ${shellQuote(file)}` };
}

/** The entry point may be named through a link, or without its extension. */
export function isEntryPoint(file: string): boolean {
  const entry = process.argv[1] ?? "";
  return [entry, entry + path.extname(file)].some((name) => fs.existsSync(name) && fs.realpathSync(name) === file);
}
