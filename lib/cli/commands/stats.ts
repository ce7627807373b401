import path from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { DEFAULT_THRESHOLDS, type Period, statsOf, type Thresholds } from "../../history/stats.ts";
import { listRuns, type RunFilter } from "../../history/stored.ts";
import { statsPage } from "../../report/html/stats-page.ts";
import { describeStats } from "../../report/stats.ts";
import { addFilterFlags, print, tell, writePage } from "../report-flags.ts";

interface Flags extends RunFilter, Thresholds {
  by: Period;
  html?: string;
  json?: boolean;
}

function threshold(text: string): number {
  if (!/^\d*\.?\d+$/.test(text)) throw new InvalidArgumentError("It must be a number, such as 0.3.");
  return Number(text);
}

export function register(program: Command): void {
  const { maxEscalationRate, maxIterations } = DEFAULT_THRESHOLDS;
  addFilterFlags(program.command("stats"))
    .description("sum up the stored runs; exits 1 above a threshold")
    .addOption(new Option("--by <period>", "how to group over time").choices(["day", "week", "month"]).default("week"))
    .option("--max-escalation-rate <share>", "alert above this", threshold, maxEscalationRate)
    .option("--max-iterations <n>", "alert when a loop's average is above this", threshold, maxIterations)
    .option("--html <file>", "also write a page of charts")
    .option("--json", "print { total, periods, prompts, alerts, unreadable }")
    .addHelpText("after", "\nExample:\n  phasekit stats --repo . --since 30d --html stats.html")
    .action(async (flags: Flags) => {
      const { runs, unreadable } = await listRuns(process.env, flags);
      const stats = statsOf(runs, flags.by, flags);
      if (flags.html) writePage(flags.html, statsPage(stats, flags.by, flags));
      print(flags.json, { ...stats, unreadable }, describeStats(stats));
      for (const { id, reason } of unreadable) tell(`Warning: run ${id} is left out: ${reason}`);
      if (flags.html) tell(`The charts are in ${path.resolve(flags.html)}`);
      if (stats.alerts.length) process.exitCode = 1;
    });
}
