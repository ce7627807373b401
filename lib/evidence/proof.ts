import { listed, type Proof } from "../artifacts/evidence.ts";
import type { Red } from "../artifacts/work.ts";
import { counted } from "../base/text.ts";
import { issueTypeOf } from "../run/issue-type.ts";
import type { Run } from "../run/run.ts";
import { rewrittenIn } from "./lock/edits.ts";
import { type Guarded, guardedChanges, layTests } from "./lock/guarded.ts";
import { redOutcome } from "./red.ts";
import { casesOf, type SuiteRun, type TestCase } from "./results.ts";
import { type Base, isOutsideTests } from "./trials.ts";

type Row = Proof["tests"]["items"][number];

const ORDER: Row["before"][] = ["failed", "did-not-load", "passed", "not-run"];

export const UNCHECKED: Proof = { status: "unchecked", tests: listed([]) };

/** Sets the passing tests of `tree` against the same tests on the base's code. */
export async function prove(
  run: Run,
  red: Red,
  tree: string,
  suites: readonly { base: Base; now: SuiteRun }[],
): Promise<Proof> {
  const redTree = await layTests(run, red.redTree, red.tree, tree);
  const changed = await guardedChanges(run, run.parts.header.baseCommit, tree);
  const found: Row[][] = [];
  for (const { base, now } of suites) found.push(rowsOf(base, await redOutcome(run, base, redTree), now, changed));
  const rows = found.flat().sort((a, b) => ORDER.indexOf(a.before) - ORDER.indexOf(b.before));
  const tests = listed(rows);
  if (rows.some(({ before }) => before === "failed" || before === "did-not-load")) return { status: "proven", tests };
  const type = waivingType(run);
  if (!type) return { status: "missing", tests };
  const chosenBy = run.request.type ? "person" : "model";
  return { status: "waived", tests, waiver: { type, chosenBy, reason: red.said } };
}

/** The run's type, if it is one that may go without a failing test. */
export function waivingType(run: Run): "task" | "patch" | undefined {
  const type = issueTypeOf(run);
  return type === "task" || type === "patch" ? type : undefined;
}

function rowsOf(base: Base, red: SuiteRun, now: SuiteRun, changed: readonly Guarded[]): Row[] {
  if (!red.runner && red.exitCode !== 0 && !now.runner) return [{ id: now.command, before: "failed" }];
  const old = new Set(base.result.cases.map(({ id }) => id));
  const before = new Map(red.cases.map(({ id, status }) => [id, status]));
  const failingNow = new Set(casesOf([now], "failed").map(({ id }) => id));
  const stops = red.cases.filter((test) => isOutsideTests(test) && !failingNow.has(test.id));
  const stopped = stops.length > 0 || red.incomplete !== undefined || (!red.runner && red.exitCode !== 0);

  const passing = casesOf([now], "passed");
  const rows = passing.flatMap(({ id }): Row | [] => {
    const status = before.get(id);
    if (status === "failed") return { id, before: "failed" };
    if (old.has(id)) return [];
    if (status === "passed") return { id, before: "passed" };
    return { id, before: stopped && !status ? "did-not-load" : "not-run" };
  });
  if (!stopped || rows.some((row) => row.before === "failed" || row.before === "did-not-load")) return rows;
  // No test is new, so the proof is those that were changed to use what the base lacks.
  const unloaded = passing.filter(({ id }) => !before.has(id));
  const mended = changed.flatMap((change) => mendedIn(change, unloaded));
  return [...mended.map((id): Row => ({ id, before: "did-not-load" })), ...rows];
}

/** The tests of a file whose own text changed. If none did, as when a helper changed, the file stands for them all. */
function mendedIn({ path, kind, before, after }: Guarded, unloaded: readonly TestCase[]): string[] {
  const tests = kind === "tests" ? unloaded.filter(({ file = path }) => file === path) : [];
  if (!tests.length) return [];
  const ids = tests.filter(rewrittenIn(path, before, after)).map(({ id }) => id);
  return ids.length ? ids : [`${path} (${counted(tests.length, "test")})`];
}
