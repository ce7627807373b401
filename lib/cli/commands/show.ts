import type { Command } from "commander";
import { findRunId, openStoredRun } from "../../history/stored.ts";
import { describeRun } from "../../report/runs.ts";
import { print } from "../report-flags.ts";
import { resumeCommandOf } from "../resume-command.ts";

export function register(program: Command): void {
  program
    .command("show")
    .description("show how a run went, and how to go on with it")
    .argument("[id]", "a run's id, or the start of one (default: the latest run)")
    .option("--json", "print its manifest, with dir, worktree and resume")
    .addHelpText("after", "\nExample:\n  phasekit show 3f9a")
    .action(async (id: string | undefined, { json }: { json?: boolean }) => {
      const run = openStoredRun(process.env, await findRunId(process.env, id));
      const resume = resumeCommandOf(run);
      print(json, { ...run.manifest, dir: run.dir, worktree: run.worktree, resume }, describeRun(run, resume));
    });
}
