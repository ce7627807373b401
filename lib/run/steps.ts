import { AsyncLocalStorage } from "node:async_hooks";
import { Fault, fieldOf, messageOf, Stop, UsageError } from "../base/errors.ts";
import { oneLine } from "../base/text.ts";
import { stepByHand } from "./by-hand.ts";
import type { RunEvent } from "./events.ts";
import type { Journal } from "./journal.ts";
import { isWithin, parseKey, type RecordOf } from "./records.ts";
import { Replay } from "./replay.ts";

export interface StepOptions<T> {
  /**
   * What the step does to the worktree. `read` steps may overlap with anything. `run` steps execute
   * commands, and may overlap with each other. A `write` step refuses to overlap with `run` or `write`.
   */
  access?: "read" | "run" | "write";
  /** Keeps the result under this name, for `run.artifact()`, the `artifacts/` folder and `{{<name>_artifact}}`. */
  artifact?: string;
  /** How the artifact reads in prompts. By default, as JSON. */
  markdown?(result: T): string;
}

export interface StepHost {
  journal: Journal;
  signal: AbortSignal;
  emit(event: RunEvent): void;
  /** Saves the worktree, and returns the commit that holds it. */
  checkpoint(): Promise<string>;
  /** Called when a step has begun or ended, and its record is written. */
  changed(record: RecordOf<"begin" | "done">): Promise<void>;
}

interface Scope {
  key: string;
  counts: Map<string, number>;
}

/** Each run's current scope, by its root. One store serves all runs: every store adds work to every promise. */
const scopes = new AsyncLocalStorage<ReadonlyMap<Scope, Scope>>();

/** Runs steps once: a step that the journal has finished returns its recorded result instead. */
export class Steps {
  /** The steps that the script has got past so far, replayed or live, with those inside them. */
  readonly history: RecordOf<"done">[] = [];
  readonly #host: StepHost;
  readonly #root: Scope = { key: "", counts: new Map() };
  readonly #shared: Scope = { key: "shared", counts: new Map() };
  readonly #open = new Map<string, { access?: string; settled: Promise<unknown> }>();
  readonly #replay: Replay;
  #stop?: Stop;

  constructor(host: StepHost) {
    this.#host = host;
    this.#replay = new Replay(host.journal.records, this.history);
  }

  /** The key of the step that the caller is in. */
  get key(): string {
    return this.#scope.key;
  }

  /** Throws if the run has been stopped or interrupted. */
  checkAlive(): void {
    this.#host.signal.throwIfAborted();
    if (this.#stop) throw this.#stop;
  }

  /** Stops the run at once, so that a parallel step cannot slip in before the error reaches the script. */
  stop(stop: Stop): never {
    this.#stop ??= stop;
    throw stop;
  }

  /** Lets no further step or request begin, and waits for those under way, so that what they paid for is recorded. */
  async drain(): Promise<void> {
    this.#stop ??= new Stop("failed", "The run has ended.");
    while (this.#open.size) await Promise.allSettled([...this.#open.values()].map(({ settled }) => settled));
  }

  run<T>(name: string, task: () => Promise<T> | T, options: StepOptions<T> = {}): Promise<T> {
    // The key is taken before anything is awaited, so parallel steps get theirs in the order of the script.
    const parent = this.#scope;
    const attempt = (parent.counts.get(name) ?? 0) + 1;
    parent.counts.set(name, attempt);
    const key = `${parent.key && `${parent.key}/`}${name.replace(/[%/#]/g, encodeURIComponent)}#${attempt}`;
    const recorded = this.#replay.take(key);
    if (recorded) return recorded.then((record) => this.#announce(record, true) as T);

    const rival = this.#rivalOf(key, options.access);
    if (rival) {
      const names = `"${name}" and "${parseKey(rival).name}"`;
      return Promise.reject(
        new UsageError(`${names} cannot use one worktree at once, as one of them writes. Await them in turn.`),
      );
    }
    const settled = this.#live(key, task, options).finally(() => this.#open.delete(key));
    this.#open.set(key, { access: options.access, settled });
    return settled;
  }

  /** A step that belongs to the whole run, whichever phase happens to need it first. */
  shared<T>(name: string, task: () => Promise<T>, options?: StepOptions<T>): Promise<T> {
    return this.#inside(this.#shared, () => this.run(name, task, options));
  }

  /** Waits for the steps that belong to the whole run, such as the baseline. */
  async sharedSettled(): Promise<void> {
    const shared = () => [...this.#open].filter(([key]) => isWithin(key, this.#shared.key));
    while (shared().length) await Promise.allSettled(shared().map(([, step]) => step.settled));
  }

  /** Runs one phase outside any script. It sees the results of every step that the run has finished. */
  byHand<T>(phase: string, task: () => Promise<T>): Promise<T> {
    const { name, attempt } = stepByHand(this.#host.journal.records, phase);
    this.#replay.skipAll([`${name}#${attempt}`, this.#shared.key]);
    this.#root.counts.set(name, attempt - 1);
    return this.run(name, task);
  }

  get #scope(): Scope {
    return scopes.getStore()?.get(this.#root) ?? this.#root;
  }

  #inside<T>(scope: Scope, task: () => T): T {
    return scopes.run(new Map(scopes.getStore()).set(this.#root, scope), task);
  }

  #rivalOf(key: string, access?: string): string | undefined {
    const clash = (other?: string) =>
      (access === "write" && (other === "run" || other === "write")) || (access === "run" && other === "write");
    return [...this.#open].find(([other, step]) => !isWithin(key, other) && clash(step.access))?.[0];
  }

  async #live<T>(key: string, task: () => Promise<T> | T, { access, artifact, markdown }: StepOptions<T>): Promise<T> {
    const { journal, emit, checkpoint, changed } = this.#host;
    if (this.#replay.pending) await this.#replay.finish();
    try {
      this.checkAlive();
      const departure = this.#replay.departure(key);
      if (departure) emit({ type: "notice", level: "warning", text: departure });
      await changed(journal.append({ type: "begin", key }));
      emit({ type: "step", key, ...parseKey(key) });
      const result = await this.#inside({ key, counts: new Map() }, task);
      checkStorable(key, result);
      const commit = access === "read" ? undefined : await checkpoint();
      const kept = artifact ? { name: artifact, markdown: markdown?.(result) } : undefined;
      const record = journal.append({ type: "done", key, result, artifact: kept, commit });
      this.history.push(record);
      await changed(record);
      return this.#announce(record, false) as T;
    } catch (error) {
      if (error instanceof Stop) this.#stop ??= error;
      throw error;
    }
  }

  /** The script gets a copy, so that changing a result cannot change what was recorded. */
  #announce({ key, result }: RecordOf<"done">, replayed: boolean): unknown {
    const [ok, summary] = [fieldOf(result, "ok"), fieldOf(result, "summary")];
    const outcome = {
      ok: typeof ok === "boolean" ? ok : undefined,
      summary: typeof summary === "string" ? oneLine(summary, 200) : undefined,
    };
    const { name, depth } = parseKey(key);
    this.#host.emit({ type: "step-done", key, name, depth, replayed, ...outcome });
    return result === undefined ? undefined : JSON.parse(JSON.stringify(result));
  }
}

function checkStorable(key: string, result: unknown): void {
  try {
    JSON.stringify(result);
  } catch (error) {
    const cause = oneLine(messageOf(error), 200);
    throw new Fault(`The result of the step ${key} is not JSON: ${cause}. Return plain data from it, then resume.`);
  }
}
