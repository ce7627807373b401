import { isByHand } from "./by-hand.ts";
import { isWithin, type JournalRecord, type RecordOf, recordsOf } from "./records.ts";

type Done = RecordOf<"done">;

/** Hands the steps that earlier sessions finished back to a script, and moves them into its history as it passes them. */
export class Replay {
  readonly #history: Done[];
  /** Finished steps that the script has not reached again, in the order they ended. */
  readonly #recorded = new Map<string, { order: number; record: Done }>();
  readonly #waiting: { order: number; release(): void }[] = [];
  readonly #begun: Set<string>;
  #departed = false;
  #scripted = true;

  constructor(records: readonly JournalRecord[], history: Done[]) {
    this.#history = history;
    for (const [order, record] of recordsOf(records, "done").entries())
      this.#recorded.set(record.key, { order, record });
    this.#begun = new Set(recordsOf(records, "begin").map(({ key }) => key));
  }

  get pending(): boolean {
    return this.#recorded.size > 0;
  }

  /** The record of a finished step, once it is its turn. Nothing for a step that must run. */
  take(key: string): Promise<Done> | undefined {
    const step = this.#recorded.get(key);
    if (!step) return undefined;
    return this.#turn(step.order).then(() => {
      this.#pass((other) => isWithin(other, key));
      return step.record;
    });
  }

  /** What a live step waits for: the finished steps that the script has already asked for. */
  finish(): Promise<void> {
    return this.#turn(Number.MAX_SAFE_INTEGER);
  }

  /** For a phase that runs with no script: passes every finished step but those within `kept`. */
  skipAll(kept: readonly string[]): void {
    this.#scripted = false;
    this.#pass((key) => !kept.some((scope) => isWithin(key, scope)));
  }

  /** A warning, the first time that the script runs a new phase where the journal has another. */
  departure(key: string): string | undefined {
    if (this.#departed || this.#begun.has(key) || key.includes("/")) return undefined;
    const expected = [...this.#recorded.keys()].find((other) => !other.includes("/"));
    if (!expected) return undefined;
    this.#departed = true;
    return `The script departs from the journal: it runs ${key} where the journal has ${expected}. Steps that still match are kept.`;
  }

  #pass(wanted: (key: string, order: number) => boolean): void {
    for (const [key, { order, record }] of this.#recorded) {
      if (!wanted(key, order)) continue;
      this.#recorded.delete(key);
      this.#history.push(record);
    }
  }

  /**
   * Releases waiting steps one a tick, in the order they first ended, and live ones last. Parallel branches
   * of a script then go on in the order they did before, and their later steps get the same keys.
   */
  async #turn(order: number): Promise<void> {
    const next = () => {
      this.#waiting
        .sort((a, b) => a.order - b.order)
        .shift()
        ?.release();
      if (this.#waiting.length) setImmediate(next);
    };
    await new Promise<void>((release) => {
      if (this.#waiting.push({ order, release }) === 1) setImmediate(next);
    });
    // A script learns what was done by hand at the point where it happened, so every replay sees the same.
    if (this.#scripted) this.#pass((key, ended) => ended < order && isByHand(key));
  }
}
