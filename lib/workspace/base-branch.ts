import { Fault, messageOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { fetchInto, type Repository } from "./repository.ts";

export interface BaseQuery {
  /** From `--base`. */
  name?: string;
  /** A private ref to fetch into, so that runs never compete for `origin/…` and the user's refs stay as they are. */
  ref: string;
  /** Whether the work goes back to the remote. If not, what was last fetched will do when the remote is out of reach. */
  needsRemote: boolean;
  /** Credentials for the remote. */
  env?: Environment;
  warn(message: string): void;
}

/** The branch that a run starts from and delivers to: the remote's default, or the current one without a remote. */
export async function resolveBase(repository: Repository, query: BaseQuery): Promise<{ name: string; commit: string }> {
  const { git, root, origin } = repository;
  if (query.name?.startsWith("-")) throw new UsageError(`"${query.name}" is not a branch name. Check --base.`);
  const remote = origin && (await fromRemote(repository, query));
  if (remote) return remote;

  const tracked = origin && !query.name && (await git.attempt(["symbolic-ref", "--short", "refs/remotes/origin/HEAD"]));
  const name = query.name ?? (tracked || (await git.attempt(["symbolic-ref", "--short", "HEAD"])) || "HEAD");
  for (const candidate of [name, `origin/${name}`]) {
    const commit = await git.attempt(["rev-parse", "--verify", "--quiet", `${candidate}^{commit}`]);
    if (commit) return { name: tracked ? name.replace("origin/", "") : name, commit };
  }
  throw new UsageError(
    query.name
      ? `There is no branch "${name}" in ${root}. Pass an existing one with --base.`
      : `The repository ${root} has no commits. Commit the project once, then run again.`,
  );
}

async function fromRemote({ git }: Repository, { name: asked, ref, needsRemote, env, warn }: BaseQuery) {
  let listing: string;
  try {
    listing = await git.text(["ls-remote", "--symref", "origin", asked ? `refs/heads/${asked}` : "HEAD"], { env });
  } catch (error) {
    if (needsRemote)
      throw new Fault(`Cannot reach origin. Check your access, or use --forge local.\n${messageOf(error)}`);
    warn("Cannot reach origin, so the run starts from what this clone already has.");
    return undefined;
  }
  const name = listing && (asked ?? /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1]);
  if (!name) {
    if (!needsRemote) return undefined;
    throw new UsageError(
      `origin has no ${asked ? `branch "${asked}"` : "default branch"}. Push it, or pass another with --base.`,
    );
  }
  return { name, commit: await fetchInto(git, { from: `refs/heads/${name}`, ref }, { env }) };
}
