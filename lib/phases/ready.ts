import type { TestResults } from "../artifacts/evidence.ts";
import type { Verdict } from "../artifacts/verdict.ts";
import { unlinked } from "../base/markdown.ts";
import { fenced, paragraphs, truncate } from "../base/text.ts";
import { blocking, describeBlocking, type Gate, loadGates } from "../evidence/gates.ts";
import { ensureSetup } from "../evidence/setup.ts";
import { isDoc } from "../project/paths.ts";
import { titleOf } from "../report/title.ts";
import type { Problem } from "../run/problem.ts";
import type { Run } from "../run/run.ts";
import { commitToBranch, runCommitHooks } from "../workspace/commit.ts";
import { reapprove } from "./approve.ts";
import { markTree } from "./change.ts";
import { escalate } from "./escalate.ts";
import { fix } from "./fix.ts";
import { rereview } from "./review.ts";
import { retest } from "./test.ts";

/** A commit on the run's branch. */
export interface Commit {
  commit: string;
  tree: string;
}

const MAX_REFORMATS = 3;

/**
 * Commits the worktree, once that very tree has passed the tests and the gates, and the review but for its docs.
 * Whatever stands in the way goes to a person. Their note, if they leave one, goes to `fix`.
 */
export async function commitWhenReady(run: Run, gates: readonly Gate[]): Promise<Commit> {
  let told = false;
  for (;;) {
    const outcome = await attemptUntilSteady(run, gates);
    if ("commit" in outcome) return outcome;
    if (told) await fix(run, outcome);
    told = !told && Boolean((await escalate(run, outcome)).note);
  }
}

async function attemptUntilSteady(run: Run, gates: readonly Gate[]): Promise<Commit | Problem> {
  let reformats = 0;
  while (reformats < MAX_REFORMATS) {
    const outcome = await attempt(run, gates);
    if (!outcome) reformats++;
    else if (!("commit" in outcome)) return outcome;
    // After a resume the steps may have been replayed, and speak of files that have since been edited.
    else if (outcome.tree === (await run.tree())) return outcome;
  }
  return { summary: "The files change every time they are committed.", details: "Check the commit hooks." };
}

/** Returns nothing when the tree changed on the way, as it does when a hook reformats. */
async function attempt(run: Run, gates: readonly Gate[]): Promise<Commit | Problem | undefined> {
  const { trees } = run.parts.workspace;
  const now = await markTree(run);
  let tests = run.artifact<TestResults>("test");
  if (!tests?.ok || tests.tree !== now) tests = await retest(run);
  if (!tests.ok) return tests;

  const { tree } = tests;
  const covers = async (verdict: Verdict) => (await trees.changes(verdict.tree, tree)).every(({ path }) => isDoc(path));
  let verdict = run.artifact<Verdict>("review");
  if (verdict && !(verdict.ok && (await covers(verdict)))) verdict = await rereview(run);
  if (verdict && !verdict.ok) return verdict;
  if (verdict && !(await covers(verdict))) return undefined;

  const facts = { run, tree, tests, findings: verdict?.findings };
  const results = await run.step("gates", () => loadGates(run, gates)(facts), { access: "run", artifact: "readiness" });
  if (blocking(results).length)
    return { summary: "The change is not ready to deliver.", details: describeBlocking(results) };
  const approval = await reapprove(run, tree);
  if (approval && !approval.ok) return approval;
  return run.step("commit", () => commit(run, tree), { artifact: "commit" });
}

async function commit(run: Run, tree: string): Promise<Commit | Problem | undefined> {
  const { workspace, shell, header, secrets } = run.parts;
  if (tree !== (await run.tree())) return undefined;
  // An earlier commit may have been pushed, so a later one goes on top of it.
  const earlier = run.artifacts<Partial<Commit> | undefined>("commit").findLast((made) => made?.commit)?.commit;
  const parent = earlier ?? header.baseCommit;
  if (!(await workspace.trees.changes(parent, tree)).length) {
    return earlier ? { commit: earlier, tree } : { summary: "There is no change to deliver.", details: "" };
  }
  const about =
    (earlier && run.artifact<Problem>("fix")) || run.artifact<Problem>("plan") || run.artifact<Problem>("build");
  const subject = earlier ? titleOf(run, "follow up on ") : titleOf(run);
  const message = secrets.mask(`${paragraphs(subject, about && unlinked(truncate(about.summary, 2000, "head")))}\n`);

  await ensureSetup(run);
  const hooked = await runCommitHooks(workspace, shell, { tree, parent, message });
  if (tree !== (await run.tree())) return undefined;
  if ("rejected" in hooked)
    return {
      summary: "A commit hook rejected the change.",
      details: fenced(truncate(hooked.rejected, 10_000, "tail")),
    };
  return { commit: await commitToBranch(workspace, run.branch, { tree, parent, message: hooked.message }), tree };
}
