import { Fault, Stop } from "../../base/errors.ts";
import { backoffMs, retry } from "../../base/retry.ts";
import { bullets, fenced, paragraphs, truncate } from "../../base/text.ts";
import type { Pull } from "../../forges/forge.ts";
import type { Run } from "../../run/run.ts";
import { commitToBranch } from "../../workspace/commit.ts";
import { contains, fetchTip, mergeOf, push } from "../../workspace/origin.ts";
import { beforePush } from "../../workspace/push.ts";
import { runRef } from "../../workspace/repository.ts";
import { escalate } from "../escalate.ts";
import type { Commit } from "../ready.ts";

/** `ahead`: someone has pushed on top of our commit. `diverged`: beside it, so ours is not on origin. */
export type Published = { state: "pushed" | "ahead" | "merged" } | { state: "diverged"; theirs: string };

const PUSH_ATTEMPTS = 3;

export function remoteOf({ parts: { forge, signal } }: Run) {
  return { env: forge.gitEnv, signal };
}

/** Puts `commit` on the run's branch on origin. It is no step: a resumed run must look at the forge as it is then. */
export async function publish(run: Run, commit: string): Promise<Published> {
  const { forge, workspace, shell, supervisor, env, signal } = run.parts;
  const { git } = workspace.repository;
  if (!forge.pushes) return { state: "pushed" };
  if (run.branch === run.base) throw new Fault(`The run's branch is its base, ${run.base}, which is never pushed to.`);
  const pull = await forge.pullFrom(run.branch);
  if (pull && pull.state !== "open") return ended(run, pull, commit);
  await beforePush(workspace, shell, { branch: run.branch, commit, remote: remoteOf(run) });

  const attempt = async (): Promise<Published> => {
    await supervisor.beforeDelivery?.();
    try {
      await push(git, commit, run.branch, remoteOf(run));
      return { state: "pushed" };
    } catch (error) {
      const theirs = await fetchTip(git, `refs/heads/${run.branch}`, runRef(run.id, "theirs"), remoteOf(run));
      if (theirs === commit) return { state: "pushed" };
      if (!theirs || (await contains(git, commit, theirs))) throw error;
      return (await contains(git, theirs, commit)) ? { state: "ahead" } : { state: "diverged", theirs };
    }
  };
  const judge = (error: unknown) => ({ retry: error instanceof Fault && !error.message.includes("[remote rejected]") });
  return retry(attempt, { attempts: PUSH_ATTEMPTS, baseMs: backoffMs(env), judge, signal });
}

/** Closing or merging is a person's decision, so nothing is pushed after it and no second pull request is opened. */
async function ended(run: Run, pull: Pull, commit: string): Promise<Published> {
  const { git } = run.parts.workspace.repository;
  const kept = `Nothing was pushed. The work is on the local branch ${run.branch}.`;
  if (pull.state === "closed") {
    throw new Stop(
      "escalated",
      `The pull request was closed: ${pull.url}`,
      `${kept} To deliver it, reopen the pull request and resume.`,
    );
  }
  const head = pull.commit === commit ? commit : await fetchTip(git, pull.ref, runRef(run.id, "theirs"), remoteOf(run));
  if (head && (await contains(git, head, commit))) return { state: "merged" };
  throw new Stop(
    "escalated",
    `The pull request was merged without the latest commit: ${pull.url}`,
    `${kept} Propose ${commit} by hand, or start a new run.`,
  );
}

/** Asks a person, then merges what someone else has pushed. The result is a new tree, which has yet to pass. */
export function takeIn(run: Run, ours: Commit, theirs: string): Promise<Commit> {
  const { workspace } = run.parts;
  const { git } = workspace.repository;
  const work = async () => {
    const { tree, conflicts } = await mergeOf(git, ours.commit, theirs);
    const commits = await git.text(["log", "--format=%h %an: %s", `${ours.commit}..${theirs}`]);
    await escalate(run, {
      summary: `Someone else has pushed to ${run.branch}, so nothing was pushed.`,
      details: paragraphs(
        fenced(truncate(commits, 4000, "head")),
        "Resume to merge these commits into the worktree. The result is tested and reviewed before it is pushed.",
        conflicts.length > 0 && paragraphs("These files will then have conflicts to resolve:", bullets(conflicts, 50)),
      ),
    });
    // Conflict markers stay out of the history: their resolution becomes the next commit.
    const plan = { tree: conflicts.length ? ours.tree : tree, parent: ours.commit, merged: theirs };
    const commit = await commitToBranch(workspace, run.branch, { ...plan, message: `Merge origin/${run.branch}\n` });
    await workspace.exclusive(() => workspace.restore(tree));
    return { commit, tree: plan.tree };
  };
  return run.step("merge", work, { artifact: "commit" });
}
