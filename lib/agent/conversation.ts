import type { Message, ToolCall } from "../models/model.ts";
import type { Journal } from "../run/journal.ts";
import { type NewRecord, type RecordOf, recordsOf } from "../run/records.ts";

const TYPES = ["prompt", "say", "turn", "call", "result"] as const;
export type Entry = RecordOf<(typeof TYPES)[number]>;
type NewEntry =
  Extract<NewRecord, { type: Entry["type"] }> extends infer Each
    ? Each extends unknown
      ? Omit<Each, "key">
      : never
    : never;

/** One agent's exchange with a model. It only grows, and each part is in the journal before it is used. */
export class Conversation {
  /** Everything so far, over restarts too. */
  readonly entries: Entry[] = [];
  /** What the model is sent: the messages since the latest prompt. */
  messages: Message[] = [];
  prompt?: RecordOf<"prompt">;
  /** The model's latest turn since that prompt. */
  turn?: RecordOf<"turn">;
  /** The calls of that turn that have no result yet. */
  open: ToolCall[] = [];
  /** How many of the run's notes the agent has been told. */
  notes = 0;
  readonly #journal: Journal;
  readonly #key: string;

  constructor(journal: Journal, key: string) {
    this.#journal = journal;
    this.#key = key;
    for (const entry of recordsOf(journal.records, ...TYPES)) if (entry.key === key) this.#apply(entry);
  }

  add(entry: NewEntry): void {
    this.#apply(this.#journal.append({ ...entry, key: this.#key }));
  }

  /** The entries after the latest turn. */
  sinceTurn(): Entry[] {
    return this.turn ? this.entries.slice(this.entries.lastIndexOf(this.turn) + 1) : [];
  }

  #apply(entry: Entry): void {
    this.entries.push(entry);
    if (entry.type === "prompt") {
      [this.prompt, this.turn, this.open, this.messages] = [entry, undefined, [], []];
    }
    if (entry.type === "prompt" || entry.type === "say") {
      this.notes = entry.notes ?? this.notes;
      this.messages.push({ role: "user", text: entry.text });
    }
    if (entry.type === "turn") {
      [this.turn, this.open] = [entry, [...entry.calls]];
      this.messages.push({ role: "assistant", turn: entry });
    }
    if (entry.type === "result") {
      this.open.shift();
      this.messages.push({ role: "tool", id: entry.id, text: entry.text, failed: entry.outcome !== "ok" });
    }
  }
}
