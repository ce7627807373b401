import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { Fault, messageOf, Stop } from "../base/errors.ts";
import { createMutex } from "../base/mutex.ts";
import { backoffMs } from "../base/retry.ts";
import { type Environment, withoutUrlPasswords } from "../base/secrets.ts";
import { journalFile } from "../run/journal.ts";
import { fetchHidden, type HiddenRef, pushHidden } from "../workspace/hidden-ref.ts";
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

export interface StatePlace extends Pick<HiddenRef, "git" | "remote" | "gitEnv"> {
  id: string;
  /** The run's folder. */
  dir: string;
  env: Environment;
}

/**
 * A run's state on a git remote. Each push is a commit on top of the one before and is never forced, so git
 * refuses it once another machine has pushed: that is the fence. What the journal names is reachable from it.
 */
export class StateRemote {
  readonly #place: StatePlace & HiddenRef;
  readonly #inTurn = createMutex();
  /** The objects that `#tip` already holds. */
  readonly #held = new Set<string>();
  #tip?: string;
  #journalBytes = 0;
  #lost?: Stop;

  constructor(place: StatePlace) {
    this.#place = { ...place, ref: runRef(place.id, "state"), backoffMs: backoffMs(place.env) };
  }

  /** Nothing when the remote does not know the run. Later pushes go on top of what was fetched. */
  async fetch(): Promise<Fetched | undefined> {
    const { git, remote } = this.#place;
    this.#tip = await fetchHidden(this.#place).catch((error: unknown) => this.#fail("fetch", error));
    if (!this.#tip) return undefined;
    const read = async (file: string) => (await git.attempt(["cat-file", "blob", `${this.#tip}:${file}`])) ?? "";
    return { remote, journal: `${await read("journal.jsonl")}\n`, state: await read("state.json") };
  }

  /** Pushes the journal as it is now. Throws a `Stop` when the run has gone to another machine. */
  push(branch: string): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#lost) throw this.#lost;
      const tip = await this.#commit(branch);
      if (await pushHidden(this.#place, tip).catch((error: unknown) => this.#fail("push", error))) return;
      this.#lost = new Stop("interrupted", `Another machine has taken run ${this.#place.id} over, so it stops here.`);
      throw this.#lost;
    });
  }

  #fail(verb: string, error: unknown): never {
    const where = withoutUrlPasswords(this.#place.remote);
    throw new Fault(
      `Cannot ${verb} the run's state at ${where}. Check --state-remote and your access.\n${messageOf(error)}`,
    );
  }

  /** One `fast-import` does the work of four git processes, which counts when it follows every step of many runs. */
  async #commit(branch: string): Promise<string> {
    const { git, dir, ref } = this.#place;
    // Read in one go, so that it ends with a whole record.
    const journal = fs.readFileSync(journalFile(dir));
    if (this.#tip && journal.length === this.#journalBytes) return this.#tip;
    const refs = await this.#refs(branch);
    const excludes = await fs.readFile(excludesFile(dir), "utf8").catch(() => undefined);
    const named = journal.toString("utf8", this.#journalBytes).match(NAMED_OBJECT) ?? [];
    const objects = await this.#unheld([...Object.values(refs), ...named]);
    const ofType = (type: string) => objects.filter((object) => object.type === type).map(({ id }) => id);
    const data = (text: string) => `data ${Buffer.byteLength(text)}\n${text}`;
    const parents = [...(this.#tip ? [this.#tip] : []), ...ofType("commit")];
    const commands = [
      `commit ${ref}`,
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
    return this.#tip;
  }

  async #refs(branch: string): Promise<State["refs"]> {
    const { git, id, ref } = this.#place;
    const patterns = [runRef(id, ""), `refs/heads/${branch}`];
    const lines = (await git.text(["for-each-ref", "--format=%(refname) %(objectname)", ...patterns])).split("\n");
    return Object.fromEntries(lines.map((line) => line.split(" ")).filter(([name]) => name && name !== ref));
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
