import path from "node:path";
import { findHooks, runHooks } from "./hooks.ts";
import { identity } from "./repository.ts";
import type { Shell } from "./shell.ts";
import type { Workspace } from "./workspace.ts";

export interface CommitPlan {
  tree: string;
  parent: string;
  /** A second parent, which makes it a merge. */
  merged?: string;
  message: string;
}

/** `rejected` holds a hook's output. Otherwise `tree` is what the hooks left, which may differ from what they got. */
export type HookOutcome = { rejected: string } | { tree: string; message: string };

/** Runs the repository's commit hooks in the sandbox, as `git commit` would. */
export async function runCommitHooks(
  workspace: Workspace,
  shell: Shell,
  { tree, parent, message }: CommitPlan,
  seconds?: number,
): Promise<HookOutcome> {
  const file = '"$GIT_DIR/COMMIT_EDITMSG"';
  const hooks = await findHooks(workspace, {
    "pre-commit": "",
    "prepare-commit-msg": `${file} message`,
    "commit-msg": file,
  });
  if (!hooks.length) return { tree, message };
  const steps = [
    `cat > ${file}`,
    ...hooks.map(({ command }) => `${command} < /dev/null`),
    `git stripspace < ${file} > "$GIT_DIR/message"`,
    `git diff-index --cached -z --name-only --diff-filter=A ${tree} > "$GIT_DIR/added"`,
  ];
  return workspace.exclusive(async () => {
    const outcome = await runHooks(workspace, shell, { hooks, steps, head: parent, tree, input: message, seconds });
    // What a hook stages belongs to the commit. What it merely leaves behind does not.
    const staged = new Set(outcome.added.split("\0"));
    const litter = (await workspace.untracked()).filter((name) => !staged.has(name));
    workspace.exclude(litter);
    const rejected = outcome.rejected ?? (outcome.message ? undefined : "A hook left the commit message empty.");
    return rejected === undefined ? { tree: await workspace.snapshot(), message: outcome.message } : { rejected };
  });
}

/** Makes the commit that is delivered, as the user, and points `branch` at it. */
export async function commitToBranch(workspace: Workspace, branch: string, plan: CommitPlan): Promise<string> {
  const parents = plan.merged ? [plan.parent, plan.merged] : [plan.parent];
  const commit = await commitAsUser(workspace, { ...plan, parents });
  await moveBranch(workspace, branch, commit);
  return commit;
}

/** A commit with the user's identity, signed if they sign theirs. */
export async function commitAsUser(
  workspace: Workspace,
  { tree, parents, message }: { tree: string; parents: string[]; message: string },
): Promise<string> {
  const { git, config } = workspace.repository;
  const signed = /^(true|yes|on|1)$/i.test(config.get("commit.gpgsign") ?? "");
  const args = ["commit-tree", ...(signed ? ["-S"] : []), ...parents.flatMap((parent) => ["-p", parent]), tree];
  return git.text(args, { input: message, env: await identity(workspace.repository) });
}

export async function moveBranch({ git, gitDir }: Workspace, branch: string, commit: string): Promise<void> {
  await git.text(["update-ref", `refs/heads/${branch}`, commit]);
  // Detached, so that the user can check the branch out in their own folder.
  await git.text(["update-ref", "--no-deref", "HEAD", commit]);
  await git.text(["read-tree", "--reset", commit], { env: { GIT_INDEX_FILE: path.join(gitDir, "index") } });
}
