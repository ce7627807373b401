import path from "node:path";
import type { Command } from "commander";
import { builtIns, type Initialised, type InitOptions, init } from "../../adopt/init.ts";
import { paragraphs } from "../../base/text.ts";
import { columns } from "../../report/figures.ts";
import { print } from "../report-flags.ts";

type Flags = Omit<InitOptions, "names"> & { list?: boolean; json?: boolean };

export function register(program: Command): void {
  program
    .command("init")
    .description("copy a workflow, prompt, gate or command into the project, to make it your own")
    .argument("[names...]", "such as patch or prompts/review (default: workflows/sdlc)")
    .option("--list", "list what can be copied")
    .option("--github-action", "write a GitHub Actions workflow that takes labelled issues")
    .option("--repo <dir>", "the repository (default: this folder)")
    .option("--layer <dir>", "where the copies go (default: agentic-layer)")
    .option("--json", "print { project, files, next }")
    .addHelpText("after", "\nExample:\n  phasekit init\n  phasekit init prompts/review gates/test-coverage")
    .action(async (names: string[], { list, json, ...options }: Flags) => {
      if (list) {
        const known = [...builtIns().keys()];
        return print(json, { names: known }, known.join("\n"));
      }
      const result = await init({ ...options, names }, process.env);
      print(json, result, describe(result));
    });
}

function describe({ project, files, next }: Initialised): string {
  const found = project && {
    Project: project.type,
    "Set-up": project.setup ?? "none",
    Tests: project.suites.map(({ command }) => command).join("; ") || "none found: pass --test-command to each run",
    Lint: project.lint ?? "none",
    Types: project.typecheck ?? "none",
  };
  const line = (file: Initialised["files"][number]) =>
    `${file.created ? "Created" : "Kept your own"} ${path.relative(".", file.path)}`;
  return paragraphs(
    found ? columns(Object.entries(found)) : "The repository has no commits. Commit the project before the first run.",
    files.map(line).join("\n"),
    next.length > 0 && ["Next:", ...next].join("\n  "),
  );
}
