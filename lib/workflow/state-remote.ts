import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { Fault, messageOf, Stop, UsageError } from "../base/errors.ts";
import { createMutex } from "../base/mutex.ts";
import { retry } from "../base/retry.ts";
import { type Environment, withoutUrlPasswords } from "../base/secrets.ts";
import { journalFile } from "../run/journal.ts";
import type { Git } from "../workspace/git.ts";
import { runRef } from "../workspace/repository.ts";

export const ObjectId = z.string().regex(/^([\da-f]{40}|[\da-f]{64})$/);

/** `state.json`, which lies beside `journal.jsonl` in each commit of the state ref. */
export const State = z.object({
  version: z.literal(1),
  /** The run's branch and its own refs, by full name. */
  refs: z.record(z.string(), ObjectId),
  /** What the run keeps out of its snapshots. */
  excludes: z.string().optional(),
});
export type State = z.infer<typeof State>;

/** The text of the two files, unchecked, and where it came from. */
export interface Fetched {
  remote: string;
  journal: string;
  state: string;
}

export const excludesFile = (dir: string) => path.join(dir, "workspace", "excludes");

const NAMED_OBJECT = /(?<=[^\\]")([\da-f]{40}|[\da-f]{64})(?=")/g;
const OVERTAKEN = /\[rejected\]/;
const MISSING = /couldn't find remote ref/;

export interface StatePlace {
  git: Git;
  /** A remote's name or URL. */
  remote: string;
  id: string;
  /** The run's folder. */
  dir: string;
  env: Environment;
  /** The credentials for the remote. */
  gitEnv?: Environment;
}

/**
 * A run's state on a git remote. Each push is a commit on top of the one before and is never forced, so git
 * refuses it once another machine has pushed: that is the fence. What the journal names is reachable from it.
 */
export class StateRemote {
  readonly #place: StatePlace;
  readonly #ref: string;
  readonly #inTurn = createMutex();
  /** The objects that `#tip` already holds. */
  readonly #held = new Set<string>();
  #tip?: string;
  #journalBytes = 0;
  #lost?: Stop;

  constructor(place: StatePlace) {
    if (!/^[^-]/.test(place.remote)) throw new UsageError(`"${place.remote}" is not a remote. Check --state-remote.`);
    this.#place = place;
    this.#ref = runRef(place.id, "state");
  }

  /** Nothing when the remote does not know the run. Later pushes go on top of what was fetched. */
  async fetch(): Promise<Fetched | undefined> {
    const { git, remote } = this.#place;
    const flags = ["--quiet", "--no-tags", "--no-write-fetch-head", "--no-recurse-submodules", "--refmap="];
    if (!(await this.#reach(["fetch", ...flags, remote, `+${this.#ref}:${this.#ref}`], MISSING))) return undefined;
    this.#tip = await git.text(["rev-parse", this.#ref]);
    const read = async (file: string) => (await git.attempt(["cat-file", "blob", `${this.#tip}:${file}`])) ?? "";
    return { remote, journal: `${await read("journal.jsonl")}\n`, state: await read("state.json") };
  }

  /** Pushes the journal as it is now. Throws a `Stop` when the run has gone to another machine. */
  push(branch: string): Promise<void> {
    const { remote, id } = this.#place;
    return this.#inTurn(async () => {
      if (this.#lost) throw this.#lost;
      await this.#commit(branch);
      const flags = ["--quiet", "--no-follow-tags", "--no-signed", "--recurse-submodules=no"];
      if (await this.#reach(["push", ...flags, remote, `${this.#tip}:${this.#ref}`], OVERTAKEN)) return;
      this.#lost = new Stop("interrupted", `Another machine has taken run ${id} over, so it stops here.`);
      throw this.#lost;
    });
  }

  /** False when git gives the `answer` that was foreseen. Any other failure is retried. */
  async #reach(args: string[], answer: RegExp): Promise<boolean> {
    const { git, remote, env, gitEnv } = this.#place;
    const judge = (error: unknown) => ({ retry: !answer.test(messageOf(error)) });
    try {
      await retry(() => git.text(args, { env: gitEnv }), {
        attempts: 5,
        baseMs: Number(env.PHASEKIT_BACKOFF_MS) || 500,
        judge,
      });
      return true;
    } catch (error) {
      if (answer.test(messageOf(error))) return false;
      throw new Fault(
        `Cannot ${args[0]} the run's state at ${withoutUrlPasswords(remote)}. Check --state-remote and your access.\n${messageOf(error)}`,
      );
    }
  }

  /** One `fast-import` does the work of four git processes, which counts when it follows every step of many runs. */
  async #commit(branch: string): Promise<void> {
    const { git, dir } = this.#place;
    // Read in one go, so that it ends with a whole record.
    const journal = fs.readFileSync(journalFile(dir));
    if (journal.length === this.#journalBytes) return;
    const refs = await this.#refs(branch);
    const excludes = await fs.readFile(excludesFile(dir), "utf8").catch(() => undefined);
    const named = journal.toString("utf8", this.#journalBytes).match(NAMED_OBJECT) ?? [];
    const objects = await this.#unheld([...Object.values(refs), ...named]);
    const ofType = (type: string) => objects.filter((object) => object.type === type).map(({ id }) => id);
    const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}`;
    const parents = [...(this.#tip ? [this.#tip] : []), ...ofType("commit")];
    const commands = [
      `commit ${this.#ref}`,
      "mark :1",
      `committer phasekit <phasekit@localhost> ${Math.floor(Date.now() / 1000)} +0000`,
      data("The state of a run\n"),
      // Without `from`, the first `merge` is a parent too, and the tree starts empty.
      ...parents.map((id) => `${id === this.#tip ? "from" : "merge"} ${id}`),
      ...ofType("tree").map((id) => `M 040000 ${id} objects/${id}`),
      ...ofType("blob").map((id) => `M 100644 ${id} objects/${id}`),
      `M 100644 inline state.json\n${data(JSON.stringify({ version: 1, refs, excludes } satisfies State))}`,
      `M 100644 inline journal.jsonl\n${data(journal.toString())}`,
      "get-mark :1\n",
    ];
    this.#tip = await git.text(["fast-import", "--quiet", "--force"], { input: commands.join("\n") });
    this.#journalBytes = journal.length;
    for (const { id } of objects) this.#held.add(id);
  }

  async #refs(branch: string): Promise<State["refs"]> {
    const { git, id } = this.#place;
    const patterns = [runRef(id, ""), `refs/heads/${branch}`];
    const lines = (await git.text(["for-each-ref", "--format=%(refname) %(objectname)", ...patterns])).split("\n");
    return Object.fromEntries(lines.map((line) => line.split(" ")).filter(([name]) => name && name !== this.#ref));
  }

  async #unheld(ids: string[]): Promise<{ id: string; type: string }[]> {
    const input = [...new Set(ids)].flatMap((id) => (this.#held.has(id) ? [] : `${id}\n`)).join("");
    if (!input) return [];
    const listing = await this.#place.git.text(["cat-file", "--batch-check=%(objectname) %(objecttype)"], { input });
    return listing.split("\n").map((line) => {
      const [id = "", type = ""] = line.split(" ");
      return { id, type };
    });
  }
}
