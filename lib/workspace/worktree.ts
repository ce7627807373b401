import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { createMutex } from "../base/mutex.ts";
import type { Environment } from "../base/secrets.ts";
import { type Repository, runRef } from "./repository.ts";
import { recoverFromTrial } from "./trial.ts";
import { Workspace } from "./workspace.ts";

export interface WorktreePlan {
  repository: Repository;
  id: string;
  path: string;
  stateDir: string;
  branch: string;
  /** Where the branch starts, if it does not exist yet. */
  start: string;
  /** The commit that holds the files as the run last left them. */
  checkpoint: string;
  env: Environment;
}

/** Git reads every worktree's folder while it adds one, and fails on one that is half made. */
const administer = createMutex();

/** Opens a run's worktree, keeping whatever is in it. One that is missing or half made is built from the checkpoint. */
export async function openWorktree(plan: WorktreePlan): Promise<{ workspace: Workspace; built: boolean }> {
  // Written last, and kept with the run: the link inside the worktree is not trusted.
  const marker = path.join(plan.stateDir, "git-dir");
  const known = await fs.readFile(marker, "utf8").catch(() => "");
  const ours = known.startsWith(plan.repository.gitDir + path.sep);
  const intact = ours && fs.existsSync(path.join(known, "HEAD")) && fs.existsSync(path.join(plan.path, ".git"));
  const workspace = new Workspace({ ...plan, gitDir: intact ? known : await addWorktree(plan) });
  if (intact) {
    fs.rmSync(path.join(known, "index.lock"), { force: true });
    await workspace.track(plan.checkpoint, plan.env);
    await recoverFromTrial(workspace, runRef(plan.id, "rescued"));
  } else {
    await workspace.track("HEAD", plan.env);
    if (plan.checkpoint !== plan.start) await workspace.restore(plan.checkpoint);
    writeAtomic(marker, workspace.gitDir);
  }
  return { workspace, built: !intact };
}

async function addWorktree({ repository, path: worktree, stateDir, branch, start }: WorktreePlan): Promise<string> {
  const { git } = repository;
  const wasThere = fs.existsSync(stateDir);
  await fs.emptyDir(stateDir);
  if (wasThere) await removeWorktree(repository, worktree);
  await git.attempt(["update-ref", `refs/heads/${branch}`, start, ""]);
  // Twice forced: the path may still be registered, or locked by an add that was killed.
  await administer(() => git.text(["worktree", "add", "--quiet", "--force", "--force", worktree, branch]));
  const link = await fs.readFile(path.join(worktree, ".git"), "utf8");
  return path.resolve(worktree, link.replace(/^gitdir: /, "").trim());
}

/** Deletes a worktree whatever is in it. The caller has made sure that nothing in it is needed. */
export async function removeWorktree({ git }: Repository, worktree: string): Promise<void> {
  await fs.remove(worktree);
  await administer(() => git.attempt(["worktree", "remove", "--force", "--force", worktree]));
}

/** Deletes the refs that hold a run's checkpoints. */
export async function removeRunRefs({ git }: Repository, id: string): Promise<void> {
  const input = await git.text(["for-each-ref", "--format=delete %(refname)", runRef(id, "")]);
  if (input) await git.text(["update-ref", "--stdin"], { input: `${input}\n` });
}
