import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { digest } from "../base/text.ts";
import type { Suite } from "../project/project.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";
import { casesOf, heldTo, type SuiteRun, type TestCase } from "./results.ts";
import { runSuites } from "./suites.ts";

/** A suite on the base, which later runs of it are set against. */
export interface Base {
  suite: Suite;
  result: SuiteRun;
  /** The ids of the tests whose failure is not the change's fault. */
  failing: ReadonlySet<string>;
}

/** A suite on some tree. A flaky test stands in it as passed. */
export interface Outcome extends SuiteRun {
  flaky: string[];
}

export interface Trial {
  tree: string;
  /** Names the log. */
  label: string;
  /** Whether a failure calls for a second run. By default, any that the base does not have. */
  doubts?(test: TestCase): boolean;
}

/** Runs a suite on `tree`, and once more if it fails in a way that could be chance. */
export async function trySuite(run: Run, base: Base, { tree, label, doubts }: Trial): Promise<Outcome> {
  const once = async (name: string) => {
    const results = await trial(run.parts.workspace, { tree }, () => runSuites(run, name, [base.suite]));
    return heldTo([base.result], results)[0] as SuiteRun;
  };
  const first = await once(label);
  const failed = casesOf([first], "failed");
  const doubted = failed.some((test) => !test.loadError && !base.failing.has(test.id) && (doubts?.(test) ?? true));
  const unexplained = !doubts && first.exitCode !== 0 && !failed.length;
  const again = !first.timedOut && (doubted || unexplained);
  const outcome = again ? settle(first, await once(`${label}-again`)) : { ...first, flaky: [] };
  writeAtomic(outcomeFile(run, tree, base.suite), run.parts.secrets.stringify(outcome));
  return outcome;
}

/** Two runs on one tree as one. A test counts as flaky only when it was seen to pass. */
export function settle(first: SuiteRun, second: SuiteRun): Outcome {
  const idsOf = (suite: SuiteRun, status: TestCase["status"]) => new Set(casesOf([suite], status).map(({ id }) => id));
  const [failedFirst, passedFirst, passedSecond] = [
    idsOf(first, "failed"),
    idsOf(first, "passed"),
    idsOf(second, "passed"),
  ];
  const clean = second.exitCode === 0 && !second.incomplete;
  if (!failedFirst.size && !clean) return { ...first, flaky: [] };
  if (!failedFirst.size) return { ...second, flaky: [second.command] };

  const flaky = [
    ...[...failedFirst].filter((id) => passedSecond.has(id)),
    ...[...idsOf(second, "failed")].filter((id) => passedFirst.has(id)),
  ];
  const cases = new Map(second.cases.map((test) => [test.id, test]));
  for (const test of first.cases) {
    const later = cases.get(test.id);
    if (test.status === "passed") cases.set(test.id, test);
    // An error outside any test has no passing twin: a clean second run is all that can clear it.
    else if (!later && clean && isOutsideTests(test)) flaky.push(test.id);
    else if (later?.status !== "passed") cases.set(test.id, test);
  }
  // The flakes explain the second exit code only if that run had a failure to show for it.
  const explained = second.cases.some(({ status }) => status === "failed");
  const failing = [...cases.values()].some(({ status }) => status === "failed");
  return { ...second, exitCode: explained && !failing ? 0 : second.exitCode, cases: [...cases.values()], flaky };
}

/** Whether a case stands for a crash or a file that did not load, and not for a test. */
export function isOutsideTests({ loadError, name }: TestCase): boolean {
  return loadError === true || name.endsWith("(outside any test)");
}

/**
 * The latest outcome on `tree`. Whole reports are too large for the journal, so they are files in the run's
 * folder, and a run that has moved to another machine lacks them.
 */
export function recall(run: Run, tree: string, suite: Suite): Promise<Outcome | undefined> {
  return fs.readJson(outcomeFile(run, tree, suite)).catch(() => undefined);
}

function outcomeFile(run: Run, tree: string, { command }: Suite): string {
  return path.join(run.dir, "reports", `${tree}-${digest(JSON.stringify([run.parts.project.setup, command]))}.json`);
}
