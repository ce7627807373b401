import type { Command } from "commander";
import { type Cleaned, type CleanOptions, cleanRuns } from "../../history/clean.ts";
import { print } from "../report-flags.ts";

export function register(program: Command): void {
  program
    .command("clean")
    .description("remove the worktrees of delivered runs; undelivered work and all records are kept")
    .argument("[ids...]", "(default: every run)")
    .option("--repo <dir>", "only the runs of this repository")
    .option("--dry-run", "only say what would be removed")
    .option("--force", "with ids: remove the worktrees of undelivered work too, keeping the work in git")
    .option("--json", "print { dryRun, runs }")
    .addHelpText("after", "\nExample:\n  phasekit clean --dry-run")
    .action(async (ids: string[], { json, ...options }: Omit<CleanOptions, "ids"> & { json?: boolean }) => {
      const runs = await cleanRuns(process.env, { ...options, ids });
      const gone = options.dryRun ? "Would remove" : "Removed";
      const line = ({ worktree, removed, reason }: Cleaned) =>
        `${removed ? gone : "Kept"} ${worktree}${reason ? `\n  ${reason}` : ""}`;
      print(json, { dryRun: options.dryRun ?? false, runs }, runs.map(line).join("\n") || "There is nothing to clean.");
    });
}
