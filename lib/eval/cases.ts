import path from "node:path";
import fs from "fs-extra";
import { UsageError } from "../base/errors.ts";
import { isInside, realPath, searchPath } from "../base/paths.ts";
import type { Environment } from "../base/secrets.ts";
import { isDoc, isLockFile, isRunnerConfig, isTestFile } from "../project/paths.ts";
import { Git } from "../workspace/git.ts";
import type { Repository } from "../workspace/repository.ts";
import { Trees } from "../workspace/trees.ts";

/** A past commit as a task: its message is the request, and its tests are the judge. */
export interface Case {
  commit: string;
  parent: string;
  message: string;
}

const SEARCHED_COMMITS = 1000;
const COPIED_COMMITS = 100;

/** The files that grading takes from the real commit, whatever an attempt did to them. */
export const isExam = (file: string): boolean => isTestFile(file) || isRunnerConfig(file);

/** The commits up to `from` that changed both code and tests, newest first. */
export async function* casesIn({ git, gitDir }: Repository, from = "HEAD"): AsyncGenerator<Case> {
  const start = await git.attempt(["rev-parse", "--verify", "--quiet", "--end-of-options", `${from}^{commit}`]);
  if (!start) throw new UsageError(`There is no commit "${from}". Pass a branch or a commit with --from.`);
  const oneParent = ["--min-parents=1", "--max-parents=1", `--max-count=${SEARCHED_COMMITS}`];
  const trees = new Trees(git, gitDir);
  const log = ["log", "-z", "--no-show-signature", "--format=%H %P %B", ...oneParent, start];
  for (const entry of await git.fields(log)) {
    const [commit = "", parent = "", ...words] = entry.split(" ");
    const message = words.join(" ").trim();
    const changes = await trees.changes(parent, commit);
    const tests = changes.some((change) => isTestFile(change.path) && change.status !== "deleted");
    const code = changes.some(({ path: file }) => !isExam(file) && !isDoc(file) && !isLockFile(file));
    if (message && tests && code) yield { commit, parent, message };
  }
}

/**
 * Makes a repository in `dir` that holds `commit` and what came before it. A fetch sends only the objects that the
 * commit reaches, where a clone would bring them all, and it leaves no remote, tag or path that leads back.
 */
export async function copyUpTo(source: Repository, commit: string, dir: string, env: Environment): Promise<Git> {
  await fs.ensureDir(dir);
  const git = new Git(dir, env);
  const format = await source.git.text(["rev-parse", "--show-object-format"]);
  await git.text(["init", "--quiet", "--template=", "--initial-branch=main", `--object-format=${format}`]);
  await fetchCommit(git, source.gitDir, commit, [`--depth=${COPIED_COMMITS}`]);
  await git.text(["reset", "--quiet", "--hard", commit]);
  return git;
}

export async function fetchCommit(git: Git, from: string, commit: string, flags: string[] = []): Promise<void> {
  const bare = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules"];
  await git.text(["-c", "protocol.version=2", "fetch", ...bare, ...flags, from, commit]);
}

/** `env` without its ways into `places`. The sandbox shows what is on `PATH`, such as a checkout's own installed code. */
export function withoutPlaces(env: Environment, places: readonly string[]): Environment {
  const outside = (entry: string) => !places.some((place) => isInside(place, realPath(entry) ?? entry));
  return { ...env, PATH: searchPath(env.PATH).filter(outside).join(path.delimiter), VIRTUAL_ENV: undefined };
}

/** Every folder that is known to hold the repository's later history. */
export async function placesOf({ git, root, gitDir, origin }: Repository): Promise<string[]> {
  const listed = async (args: string[], label: RegExp) =>
    (await git.text(args)).split("\n").flatMap((line) => (label.test(line) ? line.replace(label, "") : []));
  const worktrees = await listed(["worktree", "list", "--porcelain"], /^worktree /);
  const borrowed = await listed(["count-objects", "--verbose"], /^alternate: /);
  const remote = origin?.replace(/^file:\/\//, "");
  const places = [root, gitDir, ...worktrees, ...borrowed, ...(remote?.startsWith("/") ? [remote] : [])];
  return [...new Set(places.flatMap((place) => realPath(place) ?? []))];
}
