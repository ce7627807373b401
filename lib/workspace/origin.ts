import { Fault, messageOf, UsageError } from "../base/errors.ts";
import type { Git, GitOptions } from "./git.ts";
import { fetchInto } from "./repository.ts";

/** The user's settings could otherwise send their tags and submodules along. */
const PUSH = ["push", "--quiet", "--no-follow-tags", "--recurse-submodules=no"];
const DENIED = /\b40[13]\b|denied|not allowed|read.only|authentication failed|could not read (username|password)/i;

/** Fetches `ref` from origin into a private ref, and returns its commit. Nothing when it cannot be had. */
export async function fetchTip(git: Git, ref: string, into: string, remote: GitOptions): Promise<string | undefined> {
  const tip = await fetchInto(git, { from: ref, ref: into }, remote).catch(() => undefined);
  remote.signal?.throwIfAborted();
  return tip;
}

/** Never forced: whatever someone else has put on the branch stays. */
export async function push(git: Git, commit: string, branch: string, remote: GitOptions): Promise<void> {
  await git.text([...PUSH, "origin", `${commit}:refs/heads/${branch}`], remote);
}

/** A forge's API tells what the user may do, but not what their token or SSH key may. A dry run does. */
export async function checkPush(git: Git, commit: string, branch: string, remote: GitOptions): Promise<void> {
  try {
    await git.text([...PUSH, "--dry-run", "origin", `${commit}:refs/heads/${branch}`], remote);
  } catch (error) {
    // Any other trouble may have passed by the time there is something to push.
    if (!(error instanceof Fault && DENIED.test(error.message))) return;
    throw new UsageError(
      `origin refuses a push. Give the token or the SSH key write access, or use --forge local.\n${messageOf(error)}`,
    );
  }
}

export async function contains(git: Git, tip: string, commit: string): Promise<boolean> {
  return (await git.attempt(["merge-base", "--is-ancestor", commit, tip])) !== undefined;
}

/** Merges two commits without a worktree. Where files conflict, the tree has conflict markers. */
export async function mergeOf(git: Git, ours: string, theirs: string): Promise<{ tree: string; conflicts: string[] }> {
  const args = ["merge-tree", "--write-tree", "--name-only", "--no-messages", "-z", ours, theirs];
  const [tree = "", ...conflicts] = await git.fields(args, { okExit: 1 });
  return { tree, conflicts };
}
