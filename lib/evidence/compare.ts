import type { Failure, SuiteFault } from "../artifacts/evidence.ts";
import { paragraphs, truncate } from "../base/text.ts";
import { named } from "./describe.ts";
import { casesOf, type SuiteRun, type TestCase } from "./results.ts";
import { type Base, isOutsideTests } from "./trials.ts";

/** The tests that fail now, and did not on the base. */
export function newFailures({ failing }: Pick<Base, "failing">, now: SuiteRun): TestCase[] {
  return casesOf([now], "failed").filter(({ id }) => !failing.has(id));
}

/** `newFailures`, where a file that crashed or did not load names the base's tests that went down with it. */
export function explainedFailures(base: Base, now: SuiteRun): TestCase[] {
  const heard = new Set(now.cases.map(({ id }) => id));
  const silent = ranIn(base.result).filter(({ id }) => !heard.has(id));
  return newFailures(base, now).map((test) => {
    const names = isOutsideTests(test) ? silent.filter(({ file }) => file === test.file).map(({ name }) => name) : [];
    return names.length ? { ...test, message: paragraphs(test.message, `Did not run: ${named(names)}`) } : test;
  });
}

/** The real tests that passed or failed. */
export function ranIn({ cases }: SuiteRun): TestCase[] {
  return cases.filter((test) => test.status !== "skipped" && !isOutsideTests(test));
}

/** Why a suite is no pass, when no test is to blame. `alone` says that no other suite ran a test either. */
export function faultOf(base: Omit<Base, "suite">, now: SuiteRun, alone: boolean): SuiteFault | undefined {
  const fault = (why: string) => ({ summary: `${now.command}: ${why}`, output: truncate(now.output, 6000, "tail") });
  if (now.incomplete) return fault(now.incomplete);
  if (newFailures(base, now).length) return undefined;
  if (now.runner && !ranIn(now).length) {
    // One part of a project may have had no tests to begin with.
    if (alone || ranIn(base.result).length) return fault("no test ran");
    if (now.exitCode === base.result.exitCode) return undefined;
  }
  if (now.exitCode === 0) return undefined;
  const failed = casesOf([now], "failed").length;
  if (!failed) return fault(`exit code ${now.exitCode}`);
  // In `jest; tsc`, a new failure of the second could hide behind an old one of the first.
  const hidden = failed === casesOf([base.result], "failed").length && now.exitCode !== base.result.exitCode;
  return hidden ? fault(`exit code ${now.exitCode}, where the base had ${base.result.exitCode}`) : undefined;
}

/** What is wrong with `suites` when there is no base to excuse anything. */
export function judgeAlone(suites: readonly SuiteRun[]): { failures: TestCase[]; faults: SuiteFault[] } {
  const faults = suites.flatMap((result) => faultOf({ result, failing: new Set() }, result, true) ?? []);
  return { failures: casesOf(suites, "failed"), faults };
}

/** A failed test, cut to what is worth keeping in the journal. */
export function failureOf({ id, file, line, message, expected, actual }: TestCase): Failure {
  const cut = (text: string | undefined, max: number) => text && truncate(text, max);
  return { id, file, line, message: cut(message, 1500), expected: cut(expected, 500), actual: cut(actual, 500) };
}
