import path from "node:path";
import fs from "fs-extra";
import { Fault } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { plain, truncate } from "../base/text.ts";
import { runProcess } from "./process.ts";
import type { Workspace } from "./workspace.ts";

/** The user's checkout at one moment, as git objects. */
export interface Checkout {
  head: string;
  /** There is none while the index has conflicts. */
  staged?: string;
  /** Its files, uncommitted and new ones included. */
  files: string;
}

const COMMIT_MS = 30 * 60_000;

/** Reads the checkout through a copy of its index, so that nothing in it changes. */
export async function readCheckout({ repository: { git }, stateDir, excludes }: Workspace): Promise<Checkout> {
  const env = { GIT_INDEX_FILE: path.join(stateDir, "checkout-index") };
  const [head, index] = await Promise.all([
    git.text(["rev-parse", "HEAD"]),
    git.text(["rev-parse", "--git-path", "index"]),
  ]);
  const original = path.resolve(git.dir, index);
  // Git tells by the index's time which files it must read again.
  if (fs.existsSync(original)) await fs.copy(original, env.GIT_INDEX_FILE, { preserveTimestamps: true });
  try {
    const staged = await git.attempt(["write-tree"], { env });
    await git.text(["-c", `core.excludesFile=${excludes}`, "add", "--all"], { env });
    return { head, staged, files: await git.text(["write-tree"], { env }) };
  } finally {
    await fs.remove(env.GIT_INDEX_FILE);
  }
}

/** Gives the worktree the checkout's index, so that `git status` and `git diff --cached` say there what they say at home. */
export async function mirrorIndex({ git, gitDir }: Workspace, { head, staged = head }: Checkout): Promise<void> {
  await git.text(["read-tree", "--reset", staged], { env: { GIT_INDEX_FILE: path.join(gitDir, "index") } });
}

/** Changes the checkout's files as `tree` differs from them: wholly, or not at all. Nothing is staged. */
export async function applyToCheckout(workspace: Workspace, { files }: Checkout, tree: string): Promise<void> {
  const { git } = workspace.repository;
  const patch = await git.bytes(["diff-tree", "-r", "-p", "--binary", "--no-ext-diff", "--no-textconv", files, tree]);
  if ((await git.attempt(["apply", "--whitespace=nowarn"], { input: patch })) !== undefined) return;
  throw new Fault(
    `Your files have changed since, so nothing was applied. Run the command again, or see its change with "git diff ${files} ${tree}".`,
  );
}

/** Commits `tree`, which is what was staged or else all the files, as the user would: with their hooks and signing. */
export async function commitCheckout(
  workspace: Workspace,
  seen: Checkout,
  commit: { tree: string; message: string; env: Environment; signal: AbortSignal },
): Promise<string> {
  const { git, root } = workspace.repository;
  const { tree, message, env, signal } = commit;
  const now = await readCheckout(workspace);
  if (
    !now.staged ||
    now.head !== seen.head ||
    (now.staged !== tree && (now.staged !== seen.staged || now.files !== tree))
  )
    throw new Fault(
      "Your changes are no longer those that the message describes, so nothing was committed. Run commit again.",
    );
  const paths = (await workspace.trees.changes(now.staged, tree)).map((change) => change.path);
  if (paths.length)
    await git.text(["update-index", "--add", "--remove", "--replace", "-z", "--stdin"], { input: paths.join("\0") });
  const options = { cwd: root, env, signal, input: message, timeoutMs: COMMIT_MS };
  const { exitCode, output } = await runProcess(["git", "commit", "--file=-"], options);
  const said = truncate(plain(output).trim(), 4000, "tail");
  if (exitCode !== 0) throw new Fault(`git commit failed, and your changes are staged:\n${said}`);
  return said;
}
