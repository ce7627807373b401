import type { Tokens } from "../../models/model.ts";
import { quote } from "../../models/prices.ts";
import { splitModel } from "../../models/providers.ts";
import type { Spend } from "../../run/records.ts";
import type { Run } from "../../run/run.ts";
import type { AgentJob } from "../job.ts";
import { reportSpend } from "../spending.ts";
import { type AgentCli, type Sighting, tokensLess } from "./cli.ts";

/**
 * Journals what one launch of a CLI uses. Requests are recorded as they are seen, so that caps hold and a kill loses
 * none. What the CLI reports at its end adds whatever those missed.
 */
export class Meter {
  readonly #run: Run;
  readonly #job: AgentJob<unknown>;
  readonly #cli: AgentCli;
  readonly #seen: Spend[] = [];

  constructor(run: Run, job: AgentJob<unknown>, cli: AgentCli) {
    this.#run = run;
    this.#job = job;
    this.#cli = cli;
  }

  async request({ model, tokens }: NonNullable<Sighting["request"]>): Promise<void> {
    // Where we know no price, the CLI's own figure follows.
    this.#record(1, tokens, (await this.#price(model, tokens)) ?? 0);
  }

  async settle(used: NonNullable<Sighting["used"]>): Promise<void> {
    const tokens = this.#seen.reduce((rest, spend) => tokensLess(rest, spend.tokens), used.tokens);
    const requests = Math.max(used.requests - this.#seen.length, 0);
    const seenUsd = this.#seen.reduce((sum, { costUsd }) => sum + (costUsd ?? 0), 0);
    const ownPrice = this.#run.parts.settings.prices?.[this.#job.model];
    const costUsd =
      used.costUsd === undefined || ownPrice
        ? await this.#price(splitModel(this.#job.model).id, tokens)
        : Math.max(used.costUsd - seenUsd, 0);
    if (tokens.input || tokens.output || (costUsd ?? 0) > 1e-9) this.#record(requests, tokens, costUsd);
  }

  async #price(id: string, tokens: Tokens): Promise<number | null> {
    const own = this.#run.parts.settings.prices?.[this.#job.model];
    return id || own ? (await quote(`${this.#cli.provider}/${id}`, tokens, own)).costUsd : null;
  }

  #record(requests: number, tokens: Tokens, costUsd: number | null): void {
    const { key, phase, call, model } = this.#job;
    const spend = { key, phase, agent: call.name, model, requests, tokens, costUsd };
    this.#seen.push(spend);
    this.#run.parts.journal.append({ type: "spend", ...spend });
    reportSpend(this.#run, spend);
  }
}
