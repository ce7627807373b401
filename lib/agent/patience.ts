import { Stop } from "../base/errors.ts";
import { fenced, oneLine, truncate } from "../base/text.ts";
import type { Conversation } from "./conversation.ts";

const MAX_SILENT_TURNS = 3;
const MAX_BAD_SUBMITS = 4;
const MAX_CUT_OFFS = 4;
const WARN_AT_REPEATS = 3;
const MAX_REPEATS = 6;

/** Notices an agent that is getting nowhere: tells it so, then stops the run. A resume starts the counts anew. */
export class Patience {
  readonly #agent: string;
  readonly #talk: Conversation;
  #silent = 0;
  #badSubmits = 0;
  #cutOffs = 0;
  /** Each recent turn's calls with their results. */
  #recent: string[] = [];

  constructor(agent: string, talk: Conversation) {
    this.#agent = agent;
    this.#talk = talk;
  }

  /** Looks at the latest turn once its calls are answered. Returns what to tell the model, if anything. */
  review(): string | undefined {
    const { turn } = this.#talk;
    const after = this.#talk.sinceTurn();
    if (!turn || after.some(({ type }) => type === "say")) return undefined;
    const results = after.flatMap((entry) => (entry.type === "result" ? entry.text : []));

    this.#cutOffs = turn.stop === "cut-off" ? this.#cutOffs + 1 : 0;
    if (this.#cutOffs >= MAX_CUT_OFFS) this.#giveUp("kept running into the output limit", turn.text);
    if (!turn.calls.length) {
      if (turn.stop === "cut-off") return "Your answer was cut off at the output limit. Write less at once.";
      if (turn.stop !== "paused" && ++this.#silent >= MAX_SILENT_TURNS)
        this.#giveUp("never submitted a result", turn.text);
      return "Go on with your tools, or call submit if you are done. Text outside submit is not used.";
    }
    this.#silent = 0;
    if (
      turn.stop === "done" &&
      turn.calls.some(({ name }) => name === "submit") &&
      ++this.#badSubmits >= MAX_BAD_SUBMITS
    ) {
      this.#giveUp("kept submitting an invalid result", results.join("\n"));
    }

    // The same call with another result is progress, as when tests run again after an edit.
    const calls = turn.calls.map(({ name, input }) => `${name} ${input}`).join("\n");
    this.#recent = [...this.#recent.slice(1 - 2 * MAX_REPEATS), `${calls}\n${results.join("\n")}`];
    const repeats = Math.max(this.#repeats(1), this.#repeats(2));
    if (repeats >= MAX_REPEATS)
      this.#giveUp(`kept repeating the same call (${oneLine(calls, 80)})`, results.join("\n"));
    if (repeats < WARN_AT_REPEATS) return undefined;
    return `You have repeated the same call ${repeats} times with the same result. Try something else, or submit.`;
  }

  /** How many times in a row the last `period` turns have come round. */
  #repeats(period: number): number {
    const turns = this.#recent.toReversed();
    const broken = turns.findIndex((turn, index) => turn !== turns[index % period]);
    return Math.floor((broken < 0 ? turns.length : broken) / period);
  }

  #giveUp(what: string, evidence: string): never {
    throw new Stop("escalated", `The ${this.#agent} agent ${what}.`, evidence && fenced(truncate(evidence, 4000)));
  }
}
