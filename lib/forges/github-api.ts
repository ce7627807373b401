import { request } from "@octokit/request";
import { z } from "zod";
import { Fault, fieldOf, messageOf } from "../base/errors.ts";
import { retry, retryAfterMs } from "../base/retry.ts";
import { oneLine } from "../base/text.ts";
import type { ForgeSettings } from "./forge.ts";

export class GitHubFault extends Fault {
  readonly status: number;
  /** How long GitHub asked us to wait, when this is a rate limit. */
  readonly waitMs?: number;

  constructor(route: string, error: unknown) {
    super(`GitHub: ${route} failed: ${oneLine(messageOf(error), 400)}`);
    this.status = Number(fieldOf(error, "status") ?? 500);
    const header = (name: string) =>
      fieldOf(fieldOf(fieldOf(error, "response"), "headers"), name) as string | undefined;
    if (this.status !== 403 && this.status !== 429) return;
    const reset =
      header("x-ratelimit-remaining") === "0" ? Number(header("x-ratelimit-reset")) * 1000 - Date.now() : undefined;
    const limited = this.status === 429 || /rate limit/i.test(this.message);
    this.waitMs = retryAfterMs(header("retry-after")) ?? reset ?? (limited ? 60_000 : undefined);
  }
}

type Parameters = Record<string, unknown>;
const TIMEOUT_MS = 60_000;

/** GitHub's REST API for one repository, with answers parsed at the edge. */
export class GitHubApi {
  readonly #request: typeof request;
  readonly #settings: ForgeSettings;

  constructor(settings: ForgeSettings, target: { baseUrl: string; token: string; owner: string; repo: string }) {
    const { token, ...defaults } = target;
    this.#settings = settings;
    this.#request = request.defaults({
      ...defaults,
      headers: { authorization: `Bearer ${token}`, "user-agent": "phasekit" },
    });
  }

  /** One request, not retried. */
  async call<T>(route: string, shape: z.ZodType<T>, parameters: Parameters = {}): Promise<T> {
    return (await this.#send(route, shape, parameters)).data;
  }

  /** Every page of a list. */
  async list<T>(route: string, item: z.ZodType<T>, parameters: Parameters = {}): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; ; page++) {
      const { data, more } = await this.#send(route, z.array(item), { ...parameters, per_page: 100, page });
      items.push(...data);
      if (!more || !data.length) return items;
    }
  }

  /** Retries a whole exchange, so that a write whose answer was lost is looked for before it is sent again. */
  retrying<T>(exchange: () => Promise<T>): Promise<T> {
    const judge = (error: unknown) =>
      error instanceof GitHubFault
        ? { retry: error.status >= 500 || error.waitMs !== undefined, afterMs: error.waitMs }
        : { retry: false };
    const { env, signal } = this.#settings;
    return retry(exchange, { attempts: 5, baseMs: Number(env.PHASEKIT_BACKOFF_MS) || 500, judge, signal });
  }

  async #send<T>(route: string, shape: z.ZodType<T>, parameters: Parameters): Promise<{ data: T; more: boolean }> {
    const signal = AbortSignal.any([
      AbortSignal.timeout(TIMEOUT_MS),
      ...(this.#settings.signal ? [this.#settings.signal] : []),
    ]);
    const response = await this.#request(route, { ...parameters, request: { signal } }).catch((error: unknown) => {
      throw new GitHubFault(route, error);
    });
    const parsed = shape.safeParse(response.data);
    if (!parsed.success) throw new Fault(`GitHub: ${route} gave an unexpected answer. Check GITHUB_API_URL.`);
    return { data: parsed.data, more: /rel="next"/.test(response.headers.link ?? "") };
  }
}
