import path from "node:path";
import fs from "fs-extra";
import { decodeText, writeAtomic } from "../base/files.ts";
import { createMutex } from "../base/mutex.ts";
import type { Environment } from "../base/secrets.ts";
import { type Repository, runRef } from "./repository.ts";
import { initSubmodules } from "./submodules.ts";
import { recoverFromTrial } from "./trial.ts";
import { unknownFilters, Workspace } from "./workspace.ts";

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
  /** A run that only reads makes no branch. Its files may be a stranger's, so nothing that they name is fetched. */
  detached?: boolean;
  env: Environment;
  warn?(message: string): void;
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
    await checkOut(workspace, plan);
    writeAtomic(marker, workspace.gitDir);
  }
  return { workspace, built: !intact };
}

/** Writes the base's files, and only then an agent's, so that no agent chooses where submodules come from. */
async function checkOut(workspace: Workspace, { start, checkpoint, detached, env, warn }: WorktreePlan) {
  await workspace.track(start, env, { checkOut: true });
  const index = path.join(workspace.gitDir, "index");
  fs.copySync(path.join(workspace.stateDir, "index"), index, { preserveTimestamps: true });
  if (!detached) await initSubmodules(workspace, env);
  for (const warning of await filterWarnings(workspace, start)) warn?.(warning);
  if (checkpoint === start) return;
  await workspace.git.text(["read-tree", "--reset", "HEAD"], { env: { GIT_INDEX_FILE: index } });
  await workspace.restore(checkpoint);
}

async function filterWarnings({ repository, trees, path: worktree }: Workspace, start: string): Promise<string[]> {
  const attributes =
    fs.existsSync(path.join(worktree, ".gitattributes")) && (await trees.read(start, ".gitattributes"));
  const uses = (name: string) => attributes && decodeText(attributes).split(/\s/).includes(`filter=${name}`);
  const noLfs = uses("lfs") && !repository.config.has("filter.lfs.smudge");
  return [
    ...(noLfs
      ? ['Git LFS is not set up, so its files are only pointers. Run "git lfs install" if tests need them.']
      : []),
    ...unknownFilters(repository)
      .filter(uses)
      .map((name) => `The git filter "${name}" is not run, since it would run outside the sandbox.`),
  ];
}

async function addWorktree(plan: WorktreePlan): Promise<string> {
  const { repository, path: worktree, stateDir, branch, start, detached } = plan;
  const { git } = repository;
  if (fs.existsSync(stateDir)) {
    // What the project's commands are known to leave behind holds for the next copy too.
    const stale = fs.readdirSync(stateDir).filter((name) => name !== "excludes");
    for (const name of stale) await fs.remove(path.join(stateDir, name));
    await removeWorktree(repository, worktree);
  }
  await fs.ensureDir(stateDir);
  if (!detached) await git.attempt(["update-ref", `refs/heads/${branch}`, start, ""]);
  const target = detached ? ["--detach", worktree, start] : [worktree, branch];
  // Twice forced: the path may still be registered, or locked by an add that was killed.
  await administer(() => git.text(["worktree", "add", "--quiet", "--no-checkout", "--force", "--force", ...target]));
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
