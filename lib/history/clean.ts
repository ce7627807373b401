import path from "node:path";
import fs from "fs-extra";
import { messageOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { runPlaces } from "../run/home.ts";
import { hasJournal } from "../run/journal.ts";
import { isRunning, lockRun } from "../run/lock.ts";
import { openRepository, type Repository, runRef } from "../workspace/repository.ts";
import { Trees } from "../workspace/trees.ts";
import { Workspace } from "../workspace/workspace.ts";
import { removeRunRefs, removeWorktree } from "../workspace/worktree.ts";
import { saveDiff } from "./change.ts";
import { canGoOn, findRunId, isCommand, listRuns, openStoredRun, type StoredRun } from "./stored.ts";

export interface CleanOptions {
  /** By default, every run. */
  ids: string[];
  repo?: string;
  dryRun?: boolean;
  /** Removes the worktrees of undelivered work too. The work itself stays in git. */
  force?: boolean;
}

export interface Cleaned {
  id: string;
  worktree: string;
  removed: boolean;
  /** Why it is kept, or what was kept of it. */
  reason?: string;
}

const stateDirOf = (dir: string) => path.join(dir, "workspace");

/** Removes the worktrees, checkpoints and spare branches of delivered runs. Their records stay, for stats and reports. */
export async function cleanRuns(env: Environment, options: CleanOptions): Promise<Cleaned[]> {
  if (options.force && !options.ids.length) throw new UsageError("--force needs the ids of the runs to clean.");
  const results: Cleaned[] = [];
  for (const id of await chosenIds(env, options)) {
    const { dir, worktree } = runPlaces(env, id);
    if (!fs.existsSync(worktree) && !fs.existsSync(stateDirOf(dir))) continue;
    // Whatever cannot be judged is kept.
    const outcome = await cleanRun(env, id, options).catch((error) => ({ removed: false, reason: messageOf(error) }));
    if (outcome) results.push({ id, worktree, ...outcome });
  }
  return results;
}

async function chosenIds(env: Environment, { ids, repo }: CleanOptions): Promise<string[]> {
  if (ids.length) return [...new Set(await Promise.all(ids.map((id) => findRunId(env, id))))];
  const { runs, unreadable } = await listRuns(env, { repo });
  return [...runs, ...(repo ? [] : unreadable)].map(({ id }) => id);
}

async function cleanRun(env: Environment, id: string, { dryRun, force }: CleanOptions) {
  const { dir, worktree, tmp } = runPlaces(env, id);
  if (isRunning(dir)) return { removed: false, reason: "It is running." };
  const unlock = lockRun(dir);
  try {
    const run = openStoredRun(env, id);
    if (isCommand(run.header) && !fs.existsSync(worktree)) return undefined;
    const resumable = whyResumable(run, env);
    if (resumable && !force) return { removed: false, reason: resumable };
    const { repo } = run.header;
    if (!fs.existsSync(repo))
      throw new UsageError(`Its repository ${repo} is gone. Delete the folder if you are sure.`);

    const repository = await openRepository(repo, env);
    const work = await workOf(run, repository, env);
    const reason = resumable ?? work.undelivered;
    if (reason && !force) return { removed: false, reason };
    const ref = runRef(id, "cleaned");
    const outcome = { removed: true, reason: reason && `Its branch stays, and its files are kept at ${ref}.` };
    if (dryRun) return outcome;

    await saveDiff(run, env);
    const kept = { parent: work.head, ref, message: "The worktree as it was when it was cleaned" };
    if (reason) await new Trees(repository.git, dir).keep(work.tree, kept);
    await removeWorktree(repository, worktree);
    if (!reason) {
      // Git refuses when the user has the branch checked out.
      if (work.hasBranch) await repository.git.attempt(["branch", "--delete", "--force", run.header.branch]);
      await removeRunRefs(repository, id);
    }
    await Promise.all([fs.remove(tmp), fs.remove(stateDirOf(dir))]);
    return outcome;
  } finally {
    unlock();
  }
}

function whyResumable(run: StoredRun, env: Environment): string | undefined {
  if (canGoOn(run)) return "It can be resumed.";
  const { parent } = run.header;
  const needed = parent && hasJournal(runPlaces(env, parent).dir) && canGoOn(openStoredRun(env, parent));
  return needed ? `It is a task of run ${parent}, which has not finished.` : undefined;
}

/** The run's files as a tree, its latest commit, and why they cannot go, if something has no other copy. */
async function workOf(run: StoredRun, repository: Repository, env: Environment) {
  const { branch, baseCommit, request } = run.header;
  const trees = new Trees(repository.git, run.dir);
  // A review has no branch of its own: the one that it names is someone else's.
  const start = request.change?.commit ?? baseCommit;
  const tip = request.change
    ? undefined
    : await repository.git.attempt(["rev-parse", "--verify", "--quiet", `refs/heads/${branch}`]);
  const saved = await repository.git.attempt(["rev-parse", "--verify", "--quiet", runRef(run.header.id, "checkpoint")]);
  const { head, tree } = fs.existsSync(run.worktree)
    ? await inspectWorktree(run, repository, env)
    : { head: tip ?? start, tree: await trees.of(saved ?? tip ?? start) };

  const onlyCopy = async (commit = start) => commit !== start && !(await heldElsewhere(repository, commit));
  let undelivered: string | undefined;
  // A review's worktree holds the change as files, over the commit that it is compared with.
  const committed = request.change && head === baseCommit ? start : head;
  if (tree !== (await trees.of(committed))) undelivered = "It has changes that are not committed.";
  else if ((await onlyCopy(tip)) || (committed !== tip && (await onlyCopy(committed))))
    undelivered = `The work on ${branch} is neither pushed nor merged.`;
  return { head, tree, undelivered, hasBranch: tip !== undefined };
}

async function inspectWorktree({ dir, worktree }: StoredRun, repository: Repository, env: Environment) {
  const stateDir = stateDirOf(dir);
  const gitDir = await fs.readFile(path.join(stateDir, "git-dir"), "utf8");
  const workspace = new Workspace({ repository, path: worktree, gitDir, stateDir, env });
  const head = await workspace.git.text(["rev-parse", "HEAD"]);
  await workspace.track(head, env);
  return { head, tree: await workspace.snapshot() };
}

/** Whether a remote's branch, a tag or a branch of the user's own holds `commit`. Another run's branch does not count. */
async function heldElsewhere({ git }: Repository, commit: string): Promise<boolean> {
  const places = ["refs/heads", "refs/remotes", "refs/tags"];
  const holders = await git.text(["for-each-ref", "--format=%(refname)", "--contains", commit, ...places]);
  return holders.split("\n").some((ref) => ref && !/^refs\/heads\/phasekit[/-]/.test(ref));
}
