import { UsageError } from "../base/errors.ts";
import { oneLine, paragraphs, truncate } from "../base/text.ts";
import type { Pull } from "../forges/forge.ts";
import type { RunOptions } from "../run/options.ts";
import { type BaseQuery, resolveBase } from "../workspace/base-branch.ts";
import { fetchInto, type Repository } from "../workspace/repository.ts";
import type { StartingPoint } from "./definition.ts";
import type { Checked } from "./preflight.ts";

type Query = BaseQuery & { headRef: string };

interface Head {
  name: string;
  commit: string;
  pull?: Pull;
}

const PULL_REQUEST = /^([#!]?\d+$|https?:\/\/)/;
const USUAL_BASES = ["main", "master", "trunk"];
const MAX_DESCRIPTION_CHARS = 20_000;

/** Finds the branch or pull request that the request names, by default the current branch, and where it left its base. */
export async function existingChange(options: RunOptions, checked: Checked, query: Query): Promise<StartingPoint> {
  const { repository } = checked;
  const { git } = repository;
  if (options.issue !== undefined || options.file !== undefined)
    throw new UsageError("Name a branch, or a pull request's number or URL, in place of --issue or --file.");
  const named = options.request?.trim() || (await git.attempt(["symbolic-ref", "--short", "HEAD"])) || "HEAD";
  const { name, commit, pull } = await findHead(named, checked, query);

  const base = await findBase(repository, name, { ...query, name: query.name ?? pull?.base });
  const fork = await git.attempt(["merge-base", base.commit, commit]);
  if (!fork)
    throw new UsageError(`${name} shares no history with ${base.name}. Check --base, or deepen a shallow clone.`);
  if ((await git.attempt(["diff-tree", "--quiet", "-r", fork, commit])) !== undefined)
    throw new UsageError(`${name} has no change that ${base.name} lacks. Name another, or pass --base.`);

  const messages = () =>
    git.text(["log", "--no-show-signature", "--reverse", "--format=%B", `${fork}..${commit}`, "--"]);
  const said = pull ? paragraphs(pull.title, pull.body) : await messages();
  const text = truncate(said.trim() || name, MAX_DESCRIPTION_CHARS, "head");
  const change = { commit, number: pull?.number, url: pull?.url };
  return {
    request: { title: oneLine(pull?.title ?? name), text, description: text, type: options.type, change },
    base: { name: base.name, commit: fork },
  };
}

/** A branch of this clone comes first, since its latest commits may not be pushed. */
async function findHead(name: string, { repository, forge }: Checked, query: Query): Promise<Head> {
  const { git, origin } = repository;
  const commitOf = (revision: string) =>
    git.attempt(["rev-parse", "--verify", "--quiet", "--end-of-options", `${revision}^{commit}`]);
  const fetch = (from: string) => fetchInto(git, { from, ref: query.headRef }, { env: query.env });

  const local = await commitOf(`refs/heads/${name}`);
  if (!local && PULL_REQUEST.test(name)) {
    const pull = await forge.pull(name.replace(/^[#!]/, ""));
    return { name: `Pull request ${pull.number}`, commit: await fetch(pull.ref), pull };
  }
  const branch = local ? name : name.replace(/^origin\//, "");
  const remote = local || !origin ? undefined : await fetch(`refs/heads/${branch}`).catch(() => undefined);
  const commit = local ?? remote ?? (await commitOf(name));
  if (!commit) throw new UsageError(`There is no branch "${name}" here or on origin. Check its name.`);
  const pull = await forge.pullFrom(branch);
  return { name, commit, pull: pull?.state === "open" ? pull : undefined };
}

/** Without a remote the default base is the current branch, which is often the very one that is named. */
async function findBase(repository: Repository, head: string, query: BaseQuery) {
  const base = await resolveBase(repository, query);
  if (query.name || base.name !== head || USUAL_BASES.includes(head)) return base;
  for (const name of USUAL_BASES) {
    const commit = await repository.git.attempt(["rev-parse", "--verify", "--quiet", `refs/heads/${name}`]);
    if (commit) return { name, commit };
  }
  return base;
}
