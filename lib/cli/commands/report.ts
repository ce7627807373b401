import path from "node:path";
import type { Command } from "commander";
import { diffOf } from "../../history/change.ts";
import { findRunId, openStoredRun } from "../../history/stored.ts";
import { runPage } from "../../report/html/run-page.ts";
import { print, writePage } from "../report-flags.ts";
import { resumeCommandOf } from "../resume-command.ts";

export function register(program: Command): void {
  program
    .command("report")
    .description("write a run's report as one HTML file, and print its path")
    .argument("[id]", "a run's id, or the start of one (default: the latest run)")
    .option("--out <file>", "(default: report.html in the run's folder)")
    .option("--json", "print { id, path }")
    .addHelpText("after", "\nExample:\n  phasekit report 3f9a --out report.html")
    .action(async (given: string | undefined, { out, json }: { out?: string; json?: boolean }) => {
      const id = await findRunId(process.env, given);
      const run = openStoredRun(process.env, id);
      const file = path.resolve(out ?? path.join(run.dir, "report.html"));
      writePage(file, runPage(run, { diff: await diffOf(run, process.env), resume: resumeCommandOf(run) }));
      print(json, { id, path: file }, file);
    });
}
