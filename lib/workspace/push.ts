import path from "node:path";
import fs from "fs-extra";
import { Fault } from "../base/errors.ts";
import { fenced, shellQuote, truncate } from "../base/text.ts";
import type { GitOptions } from "./git.ts";
import { findHooks, runHooks } from "./hooks.ts";
import type { Shell } from "./shell.ts";
import { trial } from "./trial.ts";
import type { Workspace } from "./workspace.ts";

/** What `git push` would do first: runs the pre-push hook in the sandbox, and uploads the objects of Git LFS. */
export async function beforePush(
  workspace: Workspace,
  shell: Shell,
  { branch, commit, remote }: { branch: string; commit: string; remote: GitOptions },
): Promise<void> {
  const { git, gitDir, origin = "", config } = workspace.repository;
  const address = shellQuote(origin.replace(/(https?:\/\/)[^/]*@/, "$1"));
  const hooks = await findHooks(workspace, { "pre-push": `origin ${address}` });
  if (hooks.length) {
    const input = `refs/heads/${branch} ${commit} refs/heads/${branch} ${"0".repeat(commit.length)}\n`;
    const job = { hooks, steps: hooks.map(({ command }) => command), head: commit, tree: commit, input };
    const { rejected } = await trial(workspace, {}, () => runHooks(workspace, shell, job));
    if (rejected !== undefined) {
      const output = fenced(truncate(rejected, 8000, "tail"));
      throw new Fault(`The pre-push hook refused. Mend the cause in ${workspace.path}, then resume.\n\n${output}`);
    }
  }
  const usesLfs = config.has("filter.lfs.smudge") && fs.existsSync(path.join(gitDir, "lfs/objects"));
  if (usesLfs) await git.text(["lfs", "push", "origin", commit], remote);
}
