import { type Evidence, listed } from "../artifacts/evidence.ts";
import { Level } from "../project/project.ts";
import type { Run } from "../run/run.ts";
import { baseline } from "./baseline.ts";
import { explainedFailures, failureOf, faultOf, ranIn } from "./compare.ts";
import { summariseCoverage } from "./covered.ts";
import { runAsLocked } from "./lock/as-locked.ts";
import { changesInFiles, historyOf, mergeChanges } from "./lock/changes.ts";
import { type Ledger, ledgerOf } from "./lock/ledger.ts";
import { lostTests, type Sightings } from "./lock/lost.ts";
import { prove, UNCHECKED } from "./proof.ts";
import { redOutcome } from "./red.ts";
import { casesOf, type SuiteRun } from "./results.ts";
import { ensureSetup } from "./setup.ts";
import { type Base, type Outcome, trySuite } from "./trials.ts";
import { withoutUndelivered } from "./undelivered.ts";

interface Seen {
  base: Base;
  /** When the tests were locked. */
  red?: SuiteRun;
  now: Outcome;
}

/** Runs the suites on the worktree, and works out what that proves. The dearer checks wait until the rest holds. */
export async function examine(run: Run, level: Level): Promise<Evidence> {
  await baseline(run);
  const setupFailure = await ensureSetup(run);
  const tree = await run.tree();
  const ledger = await ledgerOf(run);
  const runs = async () => (setupFailure ? [] : runAll(run, ledger, tree, level));
  const { result: seen, hidden } = await withoutUndelivered(run, tree, runs);
  const outcomes = seen.map(({ now }) => now);

  const failures = seen.flatMap(({ base, now }) => explainedFailures(base, now));
  const alone = outcomes.every((now) => now.runner && !ranIn(now).length);
  const faults = seen.flatMap(({ base, now }) => faultOf(base, now, alone) ?? []);
  if (setupFailure) faults.push({ summary: "Set-up fails", output: setupFailure });
  else if (!seen.length) faults.push({ summary: "There is no suite to run", output: "Pass --test-command." });
  const green = !failures.length && !faults.length;
  if (!green && hidden.length)
    faults.push({ summary: "The tests ran without files that git ignores", output: hidden.join("\n") });

  const history = await historyOf(run, ledger, tree);
  const sightings = seen.map(({ base, red, now }): Sightings => ({ base: base.result, red, now }));
  const changes = [...changesInFiles(history), ...sightings.flatMap((each) => lostTests(history, each, green))];
  const sound = () => green && changes.every(({ origin }) => origin !== "undeclared");
  const bases = seen.map(({ base }) => base);
  if (sound()) changes.push(...(await runAsLocked(run, bases, history, tree)));

  const count = (status: "passed" | "failed" | "skipped") => casesOf(outcomes, status).length;
  const preexisting = seen.flatMap(({ base, now }) =>
    casesOf([now], "failed").filter(({ id }) => base.failing.has(id)),
  );
  const kept = listed(failures);
  return {
    tree,
    level,
    suites: seen.map(({ base, now }) => ({ command: now.command, level: base.suite.level, runner: now.runner })),
    counts: { passed: count("passed"), failed: count("failed"), skipped: count("skipped") },
    failures: { ...kept, items: kept.items.map(failureOf) },
    faults,
    preexisting: listed(preexisting.map(({ id }) => id)),
    flaky: listed(outcomes.flatMap(({ flaky }) => flaky)),
    proof: ledger.red && sound() ? await prove(run, ledger.red, tree, seen) : UNCHECKED,
    testChanges: listed(mergeChanges(changes)),
    coverage: green ? await summariseCoverage(run, tree, outcomes) : undefined,
  };
}

async function runAll(run: Run, { red: lock }: Ledger, tree: string, level: Level): Promise<Seen[]> {
  const rank = (each: Level = "unit") => Level.options.indexOf(each);
  const seen: Seen[] = [];
  // The suite in which the new tests were red must pass, whatever level was asked for.
  for (const found of await baseline(run, rank(lock?.level) > rank(level) ? lock?.level : level)) {
    const red =
      lock && rank(found.suite.level) <= rank(lock.level) ? await redOutcome(run, found, lock.redTree) : undefined;
    // A test that has since passed on the base's code failed there by chance, and has no excuse.
    const passed = new Set(casesOf(red ? [red] : [], "passed").map(({ id }) => id));
    const base = { ...found, failing: new Set([...found.failing].filter((id) => !passed.has(id))) };
    seen.push({ base, red, now: await trySuite(run, base, { tree, label: "change" }) });
  }
  return seen;
}
