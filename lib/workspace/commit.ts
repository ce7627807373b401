import path from "node:path";
import fs from "fs-extra";
import { shellQuote } from "../base/text.ts";
import type { Shell } from "./shell.ts";
import type { Workspace } from "./workspace.ts";

export interface CommitPlan {
  tree: string;
  parent: string;
  message: string;
}

/** `rejected` holds a hook's output. Otherwise `tree` is what the hooks left, which may differ from what they got. */
export type HookOutcome = { rejected: string } | { tree: string; message: string };

const HOOKS = ["pre-commit", "prepare-commit-msg", "commit-msg"];
const HOOK_SECONDS = 300;

/**
 * Runs the repository's commit hooks in the sandbox. The real git folder is read-only there, so they
 * see a real `git commit` in a throwaway one that borrows its objects.
 */
export async function runCommitHooks(workspace: Workspace, shell: Shell, plan: CommitPlan): Promise<HookOutcome> {
  const { repository } = workspace;
  const configured = await repository.git.attempt(["config", "--path", "core.hooksPath"]);
  const hooks = path.resolve(workspace.path, configured ?? path.join(repository.gitDir, "hooks"));
  if (!HOOKS.some((name) => fs.existsSync(path.join(hooks, name)))) return plan;

  const scratch = await fs.mkdtemp(path.join(shell.tmp, "commit-"));
  await fs.outputFile(path.join(scratch, "objects/info/alternates"), path.join(repository.gitDir, "objects"));
  await fs.writeFile(path.join(scratch, "message"), plan.message);
  const script = [
    "git init --quiet",
    `git update-ref HEAD ${plan.parent}`,
    `git read-tree ${plan.tree}`,
    `git -c core.hooksPath=${shellQuote(hooks)} commit --quiet --no-gpg-sign --file "$GIT_DIR/message"`,
  ].join(" && ");
  const env = { ...(await identity(workspace)), GIT_DIR: scratch, GIT_WORK_TREE: workspace.path };
  const result = await workspace.exclusive(() =>
    shell.run(script, { env, timeoutSeconds: HOOK_SECONDS, log: "hooks" }),
  );
  if (result.timedOut) return { rejected: `${result.output}\nThe hook was stopped after ${HOOK_SECONDS} seconds.` };
  if (result.exitCode !== 0) return { rejected: result.output };
  return { tree: await workspace.snapshot(), message: plan.message };
}

/** Makes the commit that is delivered, as the user, and points `branch` at it. */
export async function commitToBranch(workspace: Workspace, branch: string, plan: CommitPlan): Promise<string> {
  const { git } = workspace;
  const signed = (await git.attempt(["config", "--bool", "commit.gpgSign"])) === "true";
  const args = ["commit-tree", ...(signed ? ["-S"] : []), "-p", plan.parent, plan.tree];
  const commit = await git.text(args, { input: plan.message, env: await identity(workspace) });
  await git.text(["update-ref", `refs/heads/${branch}`, commit]);
  // Detached, so that the user can check the branch out in their own folder.
  await git.text(["update-ref", "--no-deref", "HEAD", commit]);
  await git.text(["read-tree", commit], { env: { GIT_INDEX_FILE: path.join(workspace.gitDir, "index") } });
  return commit;
}

/** The user's git identity, or a plain default where they have none. */
async function identity({ git }: Workspace): Promise<Record<string, string>> {
  const ident = await git.attempt(["-c", "user.useConfigOnly=true", "var", "GIT_AUTHOR_IDENT"]);
  const [, name = "phasekit", email = "phasekit@localhost"] = /^(.*) <(.*)>/.exec(ident ?? "") ?? [];
  return { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_COMMITTER_NAME: name, GIT_COMMITTER_EMAIL: email };
}
