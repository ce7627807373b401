import type { TestResults } from "../artifacts/evidence.ts";
import { UsageError } from "../base/errors.ts";
import { didYouMean, digest, paragraphs } from "../base/text.ts";
import { describeEvidence, describePass, describeShortfall, shortfallOf } from "../evidence/describe.ts";
import { examine } from "../evidence/examine.ts";
import { blocking, describeBlocking, describeWarnings, factsOn, type Gate, loadGates } from "../evidence/gates.ts";
import { Level } from "../project/project.ts";
import { signatureOf } from "../run/problem.ts";
import { repeats } from "../run/repeats.ts";
import type { Run } from "../run/run.ts";

export interface TestOptions {
  /** The suites up to this level must pass. By default, `unit`: the project's ordinary test command. */
  level?: Level;
  /** In place of `build-lint`, `test-coverage` and `deploy-readiness`. Failing tests block whatever these say. */
  gates?: Gate[];
}

const GATES = ["build-lint", "test-coverage", "deploy-readiness"];
const ROWS_FOR_MODELS = 30;
const lastOptions = new WeakMap<Run, TestOptions>();

/** Runs the project's tests and gates on the worktree. It calls no model. */
export function test(run: Run, options: TestOptions = {}): Promise<TestResults> {
  lastOptions.set(run, options);
  const markdown = (results: TestResults) =>
    paragraphs(
      results.summary,
      results.ok ? describeEvidence(results, ROWS_FOR_MODELS) : results.details,
      describeWarnings(results.gates),
    );
  return run.step("test", () => judge(run, options), { access: "run", artifact: "test", markdown });
}

/** Tests again, to the standard that the script last asked for. */
export function retest(run: Run): Promise<TestResults> {
  return test(run, lastOptions.get(run));
}

async function judge(run: Run, { level = "unit", gates: wanted = GATES }: TestOptions): Promise<TestResults> {
  if (!Level.options.includes(level))
    throw new UsageError(`There is no test level "${level}".${didYouMean(String(level), Level.options)}`);
  const judgeGates = loadGates(run, wanted);
  const evidence = await examine(run, level);
  const gates = await judgeGates({ ...factsOn(run, evidence.tree), tests: evidence });
  const shortfall = shortfallOf(evidence);
  // The tests speak for themselves, and at more length.
  const failed = blocking(gates).filter(({ check }) => check !== "tests-pass");
  const failedGates = failed.length > 0 && `failed gates: ${failed.map(({ check }) => check).join(", ")}`;
  const results = {
    ok: !shortfall && !failed.length,
    repeated: false,
    summary: [shortfall ?? describePass(evidence), failedGates].filter(Boolean).join("; "),
    details: paragraphs(describeShortfall(evidence), describeBlocking(failed)),
    ...evidence,
    gates,
  };
  return { ...results, repeated: !results.ok && repeats(run, "test", signature, results) };
}

/** Made from all that failed, not from the part that is shown, so that any progress changes it. */
function signature({ failures, faults, testChanges, proof, gates }: TestResults): string {
  const undeclared = testChanges.items.filter(({ origin }) => origin === "undeclared");
  // What names a thing is kept exact. Only messages are let differ in times and paths.
  const exact = (...parts: unknown[]) => digest(JSON.stringify(parts));
  return signatureOf([
    exact(failures.count, proof.status),
    ...failures.items.map(({ id, line, message, actual }) => `${exact(id, line)} ${message} ${actual}`),
    ...faults.map(({ summary, output }) => `${summary} ${output}`),
    ...undeclared.map(({ path, what, tests }) => exact(path, what, tests)),
    ...blocking(gates).map(({ check, detail }) => `${check} ${detail}`),
  ]);
}
