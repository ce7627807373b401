import { listed, type TestChange } from "../../artifacts/evidence.ts";
import { counted } from "../../base/text.ts";
import { isTestFile } from "../../project/paths.ts";
import { ranIn } from "../compare.ts";
import type { SuiteRun, TestCase } from "../results.ts";
import { isOutsideTests } from "../trials.ts";
import { type Excuse, excuseBeforeLock, type History } from "./changes.ts";
import { covers } from "./ledger.ts";

/** One suite on the base, when the tests were locked, and now. */
export interface Sightings {
  base: SuiteRun;
  red?: SuiteRun;
  now: SuiteRun;
}

/** Where a runner names no file, the whole project stands for it. */
const fileOf = ({ file }: TestCase) => file ?? ".";

/**
 * Tests that used to run and no longer do, whatever made them stop. A crash hides tests too,
 * so those that are merely absent count only in a run that is otherwise `green`.
 */
export function lostTests(history: History, { base, red, now }: Sightings, green: boolean): TestChange[] {
  const expected = new Map([...ranIn(base), ...(red ? ranIn(red) : [])].map((test) => [test.id, test]));
  const statuses = new Map(now.cases.map(({ id, status }) => [id, status]));
  // Names can hold a time, a line number or data from the code. A file that has as many tests as before lost none.
  const gains = new Map<string, number>();
  const gain = (test: TestCase, by: number) => gains.set(fileOf(test), (gains.get(fileOf(test)) ?? 0) + by);
  const atLock = new Set((red ? ranIn(red) : []).map(fileOf));
  for (const test of ranIn(now)) gain(test, 1);
  for (const test of red ? ranIn(red) : []) gain(test, -1);
  for (const test of ranIn(base)) if (!atLock.has(fileOf(test))) gain(test, -1);
  const renamed = (test: TestCase) => (gains.get(fileOf(test)) ?? 0) >= 0;

  const lost = [...expected.values()].filter((test) => {
    const status = statuses.get(test.id);
    return status === "skipped" || (green && !status && !renamed(test));
  });
  if (green && red) lost.push(...silencedFiles(red, now));

  const excuse = excuser(history, red);
  const groups = new Map<string, { path: string; excuse: Excuse; names: string[] }>();
  for (const test of lost) {
    const given = excuse(test);
    const key = `${given.origin} ${fileOf(test)}`;
    const group = groups.get(key) ?? { path: fileOf(test), excuse: given, names: [] };
    groups.set(key, group);
    group.names.push(test.name);
  }
  return [...groups.values()].map(({ path, excuse, names }) => {
    return { path, what: `${counted(names.length, "test")} no longer run`, tests: listed(names), ...excuse };
  });
}

/** Test files that did not load when they were red, and from which nothing runs now. */
function silencedFiles(red: SuiteRun, now: SuiteRun): TestCase[] {
  const heard = new Set(now.cases.filter(({ status }) => status !== "skipped").map(fileOf));
  return red.cases
    .filter((test) => test.loadError && /(test|spec)[^/]*\.([cm]?[jt]sx?|py)$/.test(fileOf(test)))
    .filter((test) => isTestFile(fileOf(test)) && !fileOf(test).endsWith("conftest.py") && !heard.has(fileOf(test)))
    .map((test) => ({ ...test, name: "(every test in the file)" }));
}

/** Returns a function that says who answers for the loss of a test. */
function excuser({ ledger, beforeLock, allowed, unclaimed }: History, red?: SuiteRun): (test: TestCase) => Excuse {
  const seenRed = new Set(red?.cases.filter(({ status }) => status !== "skipped").map(({ id }) => id));
  const redWhole = red !== undefined && !red.incomplete && !red.cases.some(isOutsideTests);
  const settings = allowed.filter(({ kind }) => kind === "settings");
  const broad = ledger.leaves.findLast((leave) => settings.some(({ path }) => covers(leave, path)));
  return (test) => {
    const file = fileOf(test);
    const concerns = ({ path }: { path: string }) => path === file || file === ".";
    const touched = unclaimed.some(concerns);
    const changedEarly = beforeLock.some((change) => concerns(change) || change.kind === "settings");
    if (ledger.red && !seenRed.has(test.id) && changedEarly && (redWhole || !touched))
      return excuseBeforeLock(ledger, file);
    const leave = ledger.leaves.findLast((each) => covers(each, file) || concerns(each)) ?? broad;
    return leave && !touched ? { origin: leave.origin, reason: leave.reason } : { origin: "undeclared" };
  };
}
