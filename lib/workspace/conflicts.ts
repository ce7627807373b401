import type { GitOptions } from "./git.ts";
import { type Repository, runRef } from "./repository.ts";

export interface Delivered {
  id: string;
  base: string;
  baseCommit: string;
  commit: string;
  /** How to reach `origin`, when that is where the base lives. */
  remote?: GitOptions;
}

/** The files in which `commit` conflicts with the base branch as it is now. Empty too when that cannot be told. */
export async function conflictsWithBase(
  { git }: Repository,
  { id, base, baseCommit, commit, remote }: Delivered,
): Promise<string[]> {
  const ref = remote ? runRef(id, "moved-base") : base;
  const flags = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--refmap="];
  if (remote) await git.attempt(["fetch", ...flags, "origin", `+refs/heads/${base}:${ref}`], remote);
  const tip = await git.attempt(["rev-parse", "--verify", "--quiet", `${ref}^{commit}`]);
  if (!tip || tip === baseCommit) return [];
  const args = ["merge-tree", "--write-tree", "--name-only", "--no-messages", "-z", tip, commit];
  const [, ...files] = await git.fields(args, { okExit: 1 }).catch(() => []);
  return files;
}
