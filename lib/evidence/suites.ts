import path from "node:path";
import fs from "fs-extra";
import { truncate } from "../base/text.ts";
import { type Suite, suitesUpTo } from "../project/project.ts";
import { worktreeFirst } from "../project/python.ts";
import type { Run } from "../run/run.ts";
import type { ShellOptions } from "../workspace/shell.ts";
import { readCoverage } from "./coverage/coverage.ts";
import type { SuiteRun } from "./results.ts";
import { Printed } from "./runners/printed.ts";
import { BadReport, changeTimes, possibleReports } from "./runners/report-files.ts";
import type { Aftermath } from "./runners/runner.ts";
import { RUNNERS, readResults } from "./runners/runners.ts";
import { setStage } from "./runners/stage.ts";

const SUITE_SECONDS = 1800;
const OUTPUT_CHARS = 12_000;

/** Runs the project's test commands on the files as they are. Call it inside a `trial`. `label` names the log. */
export async function runSuites(
  run: Run,
  label: string,
  suites = suitesUpTo(run.parts.project),
  timeoutSeconds = SUITE_SECONDS,
): Promise<SuiteRun[]> {
  const results: SuiteRun[] = [];
  for (const suite of suites) {
    run.parts.emit({ type: "action", text: `${suite.command} (${label})` });
    const folder = await fs.realpath(await fs.mkdtemp(path.join(run.parts.shell.tmp, "suite-")));
    try {
      results.push(await runSuite(run, suite, folder, { timeoutSeconds, log: `tests-${label}` }));
    } finally {
      await fs.remove(folder);
    }
  }
  return results;
}

async function runSuite(run: Run, suite: Suite, folder: string, options: ShellOptions): Promise<SuiteRun> {
  const { command, expanded } = suite;
  const { shell, workspace, secrets } = run.parts;
  const root = await fs.realpath(run.worktree);
  const python = worktreeFirst(root, shell.env);
  const env = { ...python, ...setStage({ folder, env: { ...shell.env, ...python } }, RUNNERS) };
  const before = await possibleReports(workspace.git, root);
  const printed = new Printed();
  const onOutput = (chunk: Buffer) => printed.add(chunk);
  const { exitCode, timedOut, output } = await shell.run(command, { ...options, env, onOutput });

  const reports = path.join(folder, "reports");
  const own = (await fs.readdir(reports).catch(() => [])).sort().map((name) => path.join(reports, name));
  const after = [...changeTimes(own), ...(await possibleReports(workspace.git, root))];
  const written = after.filter(([file, time]) => before.get(file) !== time).map(([file]) => file);
  let files: Promise<string[]> | undefined;
  const aftermath: Aftermath = { root, written, printed, files: () => (files ??= workspace.files()) };

  const results = await readResults(aftermath, { expanded, exitCode, mask: (text) => secrets.mask(text) });
  return {
    command,
    exitCode,
    timedOut,
    ...results,
    incomplete: timedOut ? `it timed out after ${options.timeoutSeconds} seconds` : results.incomplete,
    coverage: await coverageOf(run, aftermath),
    output: truncate(output, OUTPUT_CHARS, "tail"),
  };
}

/** A bad coverage report does not spoil the tests' results. Coverage is then not measured. */
async function coverageOf(run: Run, aftermath: Aftermath): Promise<SuiteRun["coverage"]> {
  try {
    return await readCoverage(aftermath);
  } catch (error) {
    if (!(error instanceof BadReport)) throw error;
    run.parts.emit({ type: "notice", level: "warning", text: `Coverage is not measured: ${error.message}.` });
    return undefined;
  }
}
