import { listed } from "../artifacts/evidence.ts";
import type { Red } from "../artifacts/work.ts";
import { bullets, paragraphs } from "../base/text.ts";
import { isManifest } from "../project/paths.ts";
import { type Level, suitesUpTo } from "../project/project.ts";
import type { Run } from "../run/run.ts";
import { runRef } from "../workspace/repository.ts";
import { baseline } from "./baseline.ts";
import { failureOf, newFailures } from "./compare.ts";
import { describeFailures } from "./describe.ts";
import { editOf, FOCUSED, rewrittenIn } from "./lock/edits.ts";
import { type Guarded, guardedChanges, layTests } from "./lock/guarded.ts";
import { casesOf, type SuiteRun } from "./results.ts";
import { ensureSetup } from "./setup.ts";
import { type Base, type Outcome, recall, trySuite } from "./trials.ts";

const SLOW_TESTS = /integration|e2e|end-to-end|cypress|playwright/i;

/** Runs the tests as they are now against the base's code, so that no other change can make them fail or pass. */
export async function seeRed(run: Run): Promise<Omit<Red, "said" | "reasons">> {
  const { workspace, header, project } = run.parts;
  const { trees } = workspace;
  const failure = await ensureSetup(run);
  const tree = await run.tree();
  const changed = await guardedChanges(run, header.baseCommit, tree);
  // New tests may need a new dependency.
  const manifests = (await trees.changes(header.baseCommit, tree)).filter(({ path }) => isManifest(path));
  const redTree = await layTests(run, await trees.overlay(header.baseCommit, manifests), header.baseCommit, tree);
  // A resume needs it, and git collects what no ref reaches.
  const keeping = { parent: header.baseCommit, ref: runRef(run.id, `red-${redTree}`), message: "Tests on the base" };
  if (redTree !== tree) await trees.keep(redTree, keeping);
  const result = (found: Red["found"], summary: string, details = "", level: Level = "unit") => {
    return { ok: found === "red", found, summary, details, tree, redTree, level };
  };
  if (failure) return result("fault", "Set-up fails with the new tests.", failure);
  const focused = changed.filter(({ path, before, after }) => editOf(path, before, after)?.what === FOCUSED);
  if (focused.length)
    return result("fault", "Remove .only, which leaves other tests out.", bullets(focused.map(({ path }) => path)));

  const slow = changed.some(({ path }) => SLOW_TESTS.test(path));
  const levels = new Set(suitesUpTo(project, slow ? "end-to-end" : "unit").map(({ level }) => level));
  for (const level of changed.length ? (["unit", "integration", "end-to-end"] as const) : []) {
    if (!levels.has(level)) continue;
    const bases = (await baseline(run, level)).filter(({ suite }) => suite.level === level);
    const shown: string[] = [];
    for (const base of bases) shown.push(describeRed(base, await tryRed(run, base, redTree, changed), changed));
    if (shown.some(Boolean)) return result("red", "The new tests fail, as they should.", paragraphs(...shown), level);
  }

  const summary = changed.length ? "The new tests pass without the change." : "No test was added or changed.";
  const advice =
    "At least one test must fail on the code as it was. Check that yours asserts the new behaviour, and that the project's test command finds it.";
  const old = (await baseline(run)).flatMap(({ failing, result: { runner, exitCode, command } }) =>
    !runner && exitCode !== 0 ? [command] : [...failing],
  );
  if (!old.length) return result("nothing", summary, advice);
  const known = paragraphs(
    "These fail on the base. Only those that the request concerns are to be mended:",
    bullets(old, 20),
  );
  return changed.length
    ? result("old", summary, paragraphs(advice, known))
    : result("red", "Existing tests fail.", known);
}

/** Empty when the suite is no redder than on the base. An old failure counts once its test has been rewritten. */
function describeRed(base: Base, red: SuiteRun, changed: readonly Guarded[]): string {
  const old = casesOf([red], "failed").filter(({ id }) => base.failing.has(id));
  const rewritten = changed.flatMap(({ path, before, after }) =>
    old.filter(({ file }) => file === path).filter(rewrittenIn(path, before, after)),
  );
  const failures = [...newFailures(base, red), ...rewritten];
  const stopped = red.incomplete ?? (!red.runner && red.exitCode !== 0 ? `exit code ${red.exitCode}` : undefined);
  const faults = stopped ? [{ summary: `${red.command}: ${stopped}`, output: red.output }] : [];
  return describeFailures({ failures: listed(failures.map(failureOf)), faults });
}

/** A test whose file is unchanged has no reason to turn red, so it must do it twice. */
function tryRed(run: Run, base: Base, tree: string, changed: readonly Guarded[]): Promise<Outcome> {
  const files = new Set(changed.map(({ path }) => path));
  const old = new Set(base.result.cases.map(({ id }) => id));
  return trySuite(run, base, { tree, label: "red", doubts: ({ id, file = "" }) => old.has(id) && !files.has(file) });
}

/** The suite on the base's code with the tests of `redTree`. What has been run before is not run again. */
export async function redOutcome(run: Run, base: Base, redTree: string): Promise<SuiteRun> {
  const known = await recall(run, redTree, base.suite);
  if (known) return known;
  const changed = await guardedChanges(run, run.parts.header.baseCommit, redTree);
  // A failure on the base is seen again before it serves as proof, since it may have been chance.
  if (!changed.length && base.result.exitCode === 0) return base.result;
  return tryRed(run, base, redTree, changed);
}
