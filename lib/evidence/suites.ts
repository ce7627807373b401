import path from "node:path";
import fs from "fs-extra";
import { truncate } from "../base/text.ts";
import { type Suite, suitesUpTo } from "../project/project.ts";
import type { Run } from "../run/run.ts";
import type { SuiteRun, TestCase } from "./results.ts";
import { nodeTest } from "./runners/node-test.ts";
import type { Reported, Runner } from "./runners/runner.ts";

const RUNNERS: Runner[] = [nodeTest];
const SUITE_SECONDS = 1800;
const OUTPUT_CHARS = 12_000;

/** Runs the project's test commands on the files as they are. Call it inside a `trial`. `label` names the log. */
export async function runSuites(run: Run, label: string, suites = suitesUpTo(run.parts.project)): Promise<SuiteRun[]> {
  const results: SuiteRun[] = [];
  for (const suite of suites) results.push(await runSuite(run, label, suite));
  return results;
}

async function runSuite(run: Run, label: string, { command, expanded }: Suite): Promise<SuiteRun> {
  const { shell, emit } = run.parts;
  const runner = RUNNERS.find((candidate) => candidate.detects(expanded));
  const stage = {
    command,
    root: run.worktree,
    reports: await fs.mkdtemp(path.join(shell.tmp, "reports-")),
    env: shell.env,
  };
  emit({ type: "action", text: `${command} (${label})` });
  try {
    const instrumented = runner?.instrument(stage);
    const options = { env: instrumented?.env, timeoutSeconds: SUITE_SECONDS, log: `tests-${label}` };
    const { exitCode, timedOut, output } = await shell.run(instrumented?.command ?? command, options);
    const reported = runner?.read(stage);
    const incomplete = timedOut
      ? `it timed out after ${SUITE_SECONDS} seconds`
      : runner && !reported
        ? `${runner.name} left no report`
        : undefined;
    const cases = identify(reported ?? [], run.worktree);
    return {
      command,
      runner: runner?.name,
      exitCode,
      timedOut,
      incomplete,
      cases,
      output: truncate(output, OUTPUT_CHARS, "tail"),
    };
  } finally {
    await fs.remove(stage.reports);
  }
}

function identify(reported: readonly Reported[], root: string): TestCase[] {
  const seen = new Map<string, number>();
  return reported.map((test) => {
    const file = test.file && path.relative(root, path.resolve(root, test.file));
    const id = file ? `${file} > ${test.name}` : test.name;
    const count = (seen.get(id) ?? 0) + 1;
    seen.set(id, count);
    return { ...test, file, id: count > 1 ? `${id} (${count})` : id };
  });
}
