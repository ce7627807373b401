import path from "node:path";
import fs from "fs-extra";
import { messageOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { Git } from "./git.ts";

/** The user's repository. Its checkout, index, stash and current branch are only ever read. */
export interface Repository {
  root: string;
  /** The git folder that all its worktrees share. */
  gitDir: string;
  /** The address of `origin`, as configured. */
  origin?: string;
  git: Git;
}

export async function openRepository(dir: string, env: Environment): Promise<Repository> {
  const folder = path.resolve(dir);
  if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`The folder ${folder} does not exist. Pass the project's folder with --repo.`);
  }
  const git = new Git(folder, env);
  const [places, origin] = await Promise.all([
    git.text(["rev-parse", "--path-format=absolute", "--show-toplevel", "--git-common-dir"]).catch((error: unknown) => {
      const cause = /not a git repo/.test(messageOf(error))
        ? "is not a git repository"
        : `is unusable (${messageOf(error)})`;
      throw new UsageError(`${folder} ${cause}. Pass a repository with --repo, or run "git init" and commit there.`);
    }),
    git.attempt(["config", "--get", "remote.origin.url"]),
  ]);
  const [root = folder, gitDir = ""] = places.split("\n");
  return { root, gitDir, origin, git: new Git(root, env) };
}

/** A valid, short and unique branch name for any title. */
export async function branchName(repository: Repository, title: string, id: string): Promise<string> {
  const words =
    title
      .normalize("NFKD")
      .replace(/\p{M}/gu, "")
      .toLowerCase()
      .match(/[a-z0-9]+/g) ?? [];
  const slug = words.join("-").slice(0, 40).replace(/-$/, "") || "change";
  // Git cannot hold both a branch `phasekit` and a branch `phasekit/x`.
  const blocked = await repository.git.attempt(["rev-parse", "--verify", "--quiet", "refs/heads/phasekit"]);
  return `phasekit${blocked ? "-" : "/"}${slug}-${id}`;
}

/** Where a run keeps the commits that no branch holds. */
export function runRef(id: string, name: string): string {
  return `refs/phasekit/${id}/${name}`;
}
