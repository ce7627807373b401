import { Stop } from "../base/errors.ts";
import { oneLine } from "../base/text.ts";
import { type Ask, connectModel, ModelFault } from "../models/ask.ts";
import type { ToolSpec, Turn } from "../models/model.ts";
import { quote } from "../models/prices.ts";
import type { Run } from "../run/run.ts";
import type { Conversation } from "./conversation.ts";
import type { AgentJob } from "./job.ts";
import { beforeRequest, reportSpend } from "./spending.ts";
import { restartText } from "./summary.ts";

/** The share of the context window past which a conversation goes on from a summary. */
const FULL = 0.8;
const MAX_SUMMARY_CHARS = 120_000;
const MAX_OVERFLOWS = 2;

/** Gets a conversation its next turn, whatever it takes: retries, a smaller conversation, or the fallback model. */
export class Requests {
  readonly #run: Run;
  readonly #job: AgentJob<unknown>;
  readonly #talk: Conversation;
  readonly #tools: ToolSpec[];
  readonly #connections = new Map<string, Promise<Ask>>();
  #model: string;
  /** Overflows with no good turn between them. */
  #overflows = 0;

  constructor(run: Run, job: AgentJob<unknown>, talk: Conversation, tools: readonly ToolSpec[]) {
    [this.#run, this.#job, this.#talk] = [run, job, talk];
    this.#tools = tools.map(({ name, description, parameters }) => ({ name, description, parameters }));
    // A conversation that the fallback took over stays with it.
    const current = talk.prompt?.model;
    this.#model = current && current === run.parts.settings.fallbackModel ? current : job.model;
  }

  async next(): Promise<void> {
    for (;;) {
      const { prompt, turn } = this.#talk;
      // Signed reasoning is bound to its model and its history, so neither is ever changed in place.
      if (prompt?.model !== this.#model || turn?.stop === "refusal") this.#restart(MAX_SUMMARY_CHARS);
      else if (turn?.stop === "overflow" || this.#nearlyFull()) this.#shrink();
      try {
        const answer = await this.#ask();
        await this.#record(answer);
        if (answer.stop === "overflow") this.#countOverflow("the answer did not fit");
        else if (answer.stop === "refusal") this.#fallBack(this.#refused(answer));
        else {
          this.#overflows = 0;
          return;
        }
      } catch (error) {
        if (!(error instanceof ModelFault)) throw error;
        if (error.kind !== "overflow") this.#fallBack(error);
        else {
          this.#countOverflow(error.message);
          this.#shrink();
        }
      }
    }
  }

  async #ask(): Promise<Turn> {
    const { env, signal, emit, supervisor } = this.#run.parts;
    const connection = this.#connections.get(this.#model) ?? connectModel(this.#model, env);
    this.#connections.set(this.#model, connection);
    return (await connection)({
      system: this.#talk.prompt?.system ?? "",
      messages: this.#talk.messages,
      tools: this.#tools,
      headers: headersOf(this.#run, this.#job),
      cacheKey: `${this.#run.id}-${this.#job.phase}`.slice(0, 64),
      signal,
      before: () => beforeRequest(this.#run, this.#job),
      onRetry: ({ kind, message }, waitMs) => {
        if (kind === "rate-limit") supervisor.rateLimited?.(waitMs);
        emit({
          type: "notice",
          level: "warning",
          text: `${this.#model}: ${message}. Trying again in ${Math.ceil(waitMs / 1000)} s.`,
        });
      },
    });
  }

  async #record(turn: Turn): Promise<void> {
    const { settings, journal } = this.#run.parts;
    const { key, phase, call } = this.#job;
    const { costUsd, contextWindow } = await quote(this.#model, turn.tokens, settings.prices?.[this.#model]);
    const spend = { key, phase, agent: call.name, model: this.#model, requests: 1, tokens: turn.tokens, costUsd };
    this.#talk.add({ type: "turn", ...spend, ...turn, contextWindow });
    // Not awaited: the tools need not wait for the disk, and the end of the step does.
    journal.flush().catch(() => {});
    reportSpend(this.#run, spend);
  }

  #nearlyFull(): boolean {
    const { turn } = this.#talk;
    const window = this.#run.parts.settings.contextWindow ?? turn?.contextWindow;
    if (!turn || !window) return false;
    const added = this.#talk.sinceTurn().reduce((sum, entry) => sum + ("text" in entry ? entry.text.length : 0), 0);
    return turn.tokens.input + turn.tokens.output + added / 3 > window * FULL;
  }

  #shrink(): void {
    const size = this.#talk.messages.reduce(
      (sum, message) => sum + (message.role === "assistant" ? JSON.stringify(message.turn.raw) : message.text).length,
      0,
    );
    this.#run.log(`The ${this.#job.call.name} conversation is too long, and goes on from a summary.`);
    // The first time, the prompt is spared. If that is still too long, it is cut as well.
    const spared =
      this.#overflows < MAX_OVERFLOWS
        ? (this.#talk.entries.find((entry) => entry.type === "prompt")?.text.length ?? 0) * 1.5
        : 0;
    this.#restart(Math.max(Math.min(size / 3, MAX_SUMMARY_CHARS), spared, 3000));
  }

  #restart(maxChars: number): void {
    const { prompt, entries, notes } = this.#talk;
    if (prompt) this.#talk.add({ ...prompt, model: this.#model, notes, text: restartText(entries, maxChars) });
  }

  #countOverflow(cause: string): void {
    if (++this.#overflows <= MAX_OVERFLOWS) return;
    throw new Stop(
      "escalated",
      `The ${this.#job.call.name} conversation overflows the context even as a summary: ${cause}`,
    );
  }

  #refused({ text }: Turn): Stop {
    const said = text && `: ${oneLine(text, 300)}`;
    return new Stop(
      "escalated",
      `${this.#model} refused the ${this.#job.call.name} task${said}. Resume with a --note or another --model.`,
    );
  }

  /** Goes on with the fallback model, or throws `cause` when there is none left. */
  #fallBack(cause: Error): void {
    const { settings, emit } = this.#run.parts;
    if (!settings.fallbackModel || settings.fallbackModel === this.#model) throw cause;
    this.#model = settings.fallbackModel;
    emit({ type: "notice", level: "warning", text: `Switching to ${this.#model}. ${cause.message}` });
  }
}

/** They let a gateway attribute cost. */
export function headersOf(run: Run, { call }: AgentJob<unknown>): Record<string, string> {
  return {
    "x-phasekit-run": run.id,
    "x-phasekit-agent": (call.sentAs ?? call.name).toWellFormed().replace(/[^ -~]+/g, encodeURIComponent),
  };
}
