import { listed, type TestChange } from "../../artifacts/evidence.ts";
import type { Run } from "../../run/run.ts";
import { newFailures } from "../compare.ts";
import type { TestCase } from "../results.ts";
import { type Base, trySuite } from "../trials.ts";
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
  const found: TestCase[][] = [];
  for (const base of bases) found.push(newFailures(base, await trySuite(run, base, { tree: locked, label: "locked" })));
  const failures = found.flat();
  if (!failures.length) return [];
  const nearest = unclaimed.filter(({ path }) => failures.some(({ file }) => file === path));
  return (nearest.length ? nearest : unclaimed).map(({ path }) => ({
    path,
    what: "changed so that locked tests pass which otherwise fail",
    tests: listed(failures.map(({ id }) => id)),
    origin: "undeclared",
  }));
}
