import { type Failure, listed, type TestChange } from "../../artifacts/evidence.ts";
import type { Run } from "../../run/run.ts";
import { newFailures } from "../compare.ts";
import type { SuiteRun } from "../results.ts";
import { type Base, isOutsideTests, trySuite } from "../trials.ts";
import type { History } from "./changes.ts";
import { layTests } from "./guarded.ts";

/**
 * Adding to the tests is free, but an addition can disarm what was there: an early return, a mock, a namesake.
 * No reading of the text finds them all, so the tests are also run as they were locked, against the new code.
 */
export async function runAsLocked(
  run: Run,
  bases: readonly Base[],
  { ledger, unclaimed }: History,
  tree: string,
): Promise<TestChange[]> {
  if (!unclaimed.length) return [];
  const locked = await layTests(run, tree, tree, ledger.accepted);
  const failures: Failure[] = [];
  for (const base of bases) {
    const outcome = await trySuite(run, base, { tree: locked, label: "locked" });
    failures.push(...failuresAsLocked(base, outcome, ledger.red?.ok === true));
  }
  if (!failures.length) return [];
  const nearest = unclaimed.filter(({ path }) => failures.some(({ file }) => file === path));
  return (nearest.length ? nearest : unclaimed).map(({ path }) => ({
    path,
    what: "changed so that locked tests pass which otherwise fail",
    tests: listed(failures.map(({ id }) => id)),
    origin: "undeclared",
  }));
}

function failuresAsLocked(base: Base, outcome: SuiteRun, wasRed: boolean): Failure[] {
  const { runner, exitCode, incomplete, command } = outcome;
  // A runner's own complaint, such as too little coverage, is what added tests are for.
  const failures = newFailures(base, outcome).filter((test) => test.file || !isOutsideTests(test));
  const asOnBase = !wasRed && exitCode === base.result.exitCode;
  const stopped = runner ? incomplete !== undefined : exitCode !== 0 && !asOnBase;
  return stopped ? [...failures, { id: command }] : failures;
}
