import { Fault } from "../base/errors.ts";
import { casesOf } from "../evidence/results.ts";
import { ensureSetup } from "../evidence/setup.ts";
import { runSuites } from "../evidence/suites.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";
import { type Case, isExam } from "./cases.ts";

/** Takes a commit in the examiner's repository, and returns the tests that it should pass and does not. */
export type Exam = (commit: string) => Promise<string[]>;

/**
 * Makes an exam of a commit's own tests, in `examiner`: a run on its parent that no agent works in.
 * Throws a `Fault` unless they can tell the real change from none.
 */
export async function setExam(examiner: Run, { commit, parent }: Case): Promise<Exam> {
  const { workspace } = examiner.parts;
  const passing = async (candidate: string) => {
    const own = (await workspace.trees.changes(candidate, commit)).filter(({ path }) => isExam(path));
    await workspace.restore(await workspace.trees.overlay(candidate, own));
    if (await ensureSetup(examiner)) return undefined;
    const suites = await trial(workspace, {}, () => runSuites(examiner, "exam"));
    // A suite whose runner is unknown counts as one test.
    const opaque = suites.filter(({ runner, exitCode }) => !runner && exitCode === 0);
    return new Set([...casesOf(suites, "passed").map(({ id }) => id), ...opaque.map(({ command }) => command)]);
  };

  const [before, required] = [await passing(parent), await passing(commit)];
  if (!before || !required) throw new Fault("set-up fails on it or on its parent");
  if (!required.size) throw new Fault("none of its tests passes");
  if ([...required].every((id) => before.has(id))) throw new Fault("no test fails before it and passes after it");
  return async (candidate) => {
    const passed = await passing(candidate);
    return [...required].filter((id) => !passed?.has(id));
  };
}
