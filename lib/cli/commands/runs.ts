import type { Command } from "commander";
import { listRuns, type RunFilter } from "../../history/stored.ts";
import { describeRuns } from "../../report/runs.ts";
import { whole } from "../backlog.ts";
import { addFilterFlags, print, tell } from "../report-flags.ts";

export function register(program: Command): void {
  addFilterFlags(program.command("runs"))
    .description("list the stored runs, newest first")
    .option("--limit <n>", "only the newest n", whole)
    .option("--json", "print { runs, unreadable }")
    .addHelpText("after", "\nExample:\n  phasekit runs --repo . --since 7d")
    .action(async ({ json, limit, ...filter }: RunFilter & { json?: boolean; limit?: number }) => {
      const listing = await listRuns(process.env, filter);
      const runs = listing.runs.slice(0, limit);
      print(json, { ...listing, runs }, runs.length ? describeRuns(runs) : "There are no runs to list.");
      for (const { id, reason } of listing.unreadable) tell(`Warning: run ${id} is left out: ${reason}`);
    });
}
