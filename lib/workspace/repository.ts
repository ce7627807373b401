import path from "node:path";
import fs from "fs-extra";
import { messageOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { Git, type GitOptions } from "./git.ts";

/** The user's repository. Its checkout, index, stash and current branch are only ever read. */
export interface Repository {
  root: string;
  /** The git folder that all its worktrees share. */
  gitDir: string;
  /** The address of `origin`, as configured. */
  origin?: string;
  /** Git's settings, by names such as `core.hookspath`. They are read once. */
  config: ReadonlyMap<string, string>;
  git: Git;
}

export async function openRepository(dir: string, env: Environment): Promise<Repository> {
  const folder = path.resolve(dir);
  if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UsageError(`The folder ${folder} does not exist. Pass the project's folder with --repo.`);
  }
  const git = new Git(folder, env);
  const [places, settings = ""] = await Promise.all([
    git.text(["rev-parse", "--path-format=absolute", "--show-toplevel", "--git-common-dir"]).catch((error: unknown) => {
      const cause = /not a git repo/.test(messageOf(error))
        ? "is not a git repository"
        : `is unusable (${messageOf(error)})`;
      throw new UsageError(`${folder} ${cause}. Pass a repository with --repo, or run "git init" and commit there.`);
    }),
    git.attempt(["config", "--list", "-z"]),
  ]);
  const [root = folder, gitDir = ""] = places.split("\n");
  const entries = settings.split("\0").map((entry): [string, string] => {
    const [key = "", ...lines] = entry.split("\n");
    return [key, lines.length ? lines.join("\n") : "true"];
  });
  // Of several addresses, git fetches from the first.
  const origin = entries.find(([key]) => key === "remote.origin.url")?.[1];
  return { root, gitDir, origin, config: new Map(entries), git: new Git(root, env) };
}

/** A setting that names a path, with `~` expanded. It costs a process only where there is one. */
export async function configuredPath({ config, git }: Repository, key: string): Promise<string | undefined> {
  const value = config.get(key);
  return value?.startsWith("~") ? git.attempt(["config", "--path", key]) : value;
}

/** The user's git identity, or a plain default where they have none. */
export async function identity({ git }: Repository): Promise<Record<string, string>> {
  const ident = await git.attempt(["-c", "user.useConfigOnly=true", "var", "GIT_AUTHOR_IDENT"]);
  const [, name = "phasekit", email = "phasekit@localhost"] = /^(.*) <(.*)>/.exec(ident ?? "") ?? [];
  return { GIT_AUTHOR_NAME: name, GIT_AUTHOR_EMAIL: email, GIT_COMMITTER_NAME: name, GIT_COMMITTER_EMAIL: email };
}

/** Fetches `from` into a private ref, leaving the user's refs, tags and FETCH_HEAD alone. Returns its commit. */
export async function fetchInto(
  git: Git,
  { remote = "origin", from, ref }: { remote?: string; from: string; ref: string },
  options?: GitOptions,
): Promise<string> {
  const flags = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--no-prune", "--refmap="];
  await git.text(["fetch", ...flags, "--", remote, `+${from}:${ref}`], options);
  return git.text(["rev-parse", ref]);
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
