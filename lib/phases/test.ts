import type { GateResult } from "../artifacts/gate.ts";
import { counted, paragraphs } from "../base/text.ts";
import { baseline } from "../evidence/baseline.ts";
import { type Comparison, compare, describeFailures } from "../evidence/compare.ts";
import { blocking, describeBlocking, type Gate, judgeGates } from "../evidence/gates.ts";
import { casesOf } from "../evidence/results.ts";
import { ensureSetup } from "../evidence/setup.ts";
import { runSuites } from "../evidence/suites.ts";
import { type Level, suitesUpTo } from "../project/project.ts";
import { type Problem, signatureOf } from "../run/problem.ts";
import { repeats } from "../run/repeats.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";

export interface TestOptions {
  /** The suites up to this level must pass. By default, `unit`: the project's ordinary test command. */
  level?: Level;
  /** In place of `build-lint`, `test-coverage` and `deploy-readiness`. */
  gates?: Gate[];
}

export interface TestResults extends Problem, Comparison {
  ok: boolean;
  /** The same failure as the test before. */
  repeated: boolean;
  /** The git tree that was tested. */
  tree: string;
  counts: { passed: number; failed: number; skipped: number };
  gates: GateResult[];
}

const GATES = ["build-lint", "test-coverage", "deploy-readiness"];
const lastOptions = new WeakMap<Run, TestOptions>();

/** Runs the project's tests and gates on the worktree. It calls no model. */
export function test(run: Run, options: TestOptions = {}): Promise<TestResults> {
  lastOptions.set(run, options);
  const markdown = ({ summary, details }: TestResults) => paragraphs(summary, details);
  return run.step("test", () => judge(run, options), { access: "run", artifact: "test", markdown });
}

/** Tests again, to the standard that the script last asked for. */
export function retest(run: Run): Promise<TestResults> {
  return test(run, lastOptions.get(run));
}

async function judge(run: Run, options: TestOptions): Promise<TestResults> {
  const base = await baseline(run);
  const setupFailure = await ensureSetup(run);
  const tree = await run.tree();
  const suites = setupFailure
    ? []
    : await trial(run.parts.workspace, {}, () =>
        runSuites(run, "change", suitesUpTo(run.parts.project, options.level)),
      );
  const found = compare(base.suites, suites);
  if (setupFailure) found.faults.push({ summary: "set-up fails", output: setupFailure });
  const count = (status: "passed" | "failed" | "skipped") => casesOf(suites, status).length;
  const counts = { passed: count("passed"), failed: count("failed"), skipped: count("skipped") };
  const green = !found.failures.length && !found.faults.length;
  const said = green
    ? `${counted(counts.passed, "test")} passed`
    : (found.faults[0]?.summary ?? `${counted(found.failures.length, "test")} failed`);
  const gates = await judgeGates(options.gates ?? GATES, { run, tree, tests: { ok: green, summary: said } });
  const ok = green && !blocking(gates).length;
  const details = paragraphs(describeFailures(found), describeBlocking(gates));
  const results = { ok, repeated: false, summary: said, details, tree, counts, gates, ...found };
  return {
    ...results,
    repeated: !ok && repeats(run, "test", (result: TestResults) => signatureOf([result.details]), results),
  };
}
