import { request } from "@octokit/request";
import { z } from "zod";
import { Fault, fieldOf, messageOf } from "../base/errors.ts";
import { backoffMs, retry, retryAfterMs } from "../base/retry.ts";
import { counted, oneLine } from "../base/text.ts";
import type { Address } from "./address.ts";
import type { ForgeSettings } from "./forge.ts";
import { readEnd } from "./stream.ts";

type Parameters = Record<string, unknown>;
const TIMEOUT_MS = 60_000;

/** A field that forges leave out, or set to null, when it is empty. */
export const text = z
  .string()
  .nullish()
  .transform((value) => value ?? "");

export class ForgeFault extends Fault {
  /** 500 too when no answer came. */
  readonly status: number;
  /** How long the forge asked us to wait, when this is a rate limit. */
  readonly waitMs?: number;
  /** A create that may have happened, whether just now or before. */
  readonly uncertain: boolean;

  constructor(forge: string, route: string, error: unknown) {
    const response = fieldOf(error, "response");
    const status = Number(fieldOf(response, "status") ?? 500);
    const said = oneLine(reasonOf(error, fieldOf(response, "data")), 400);
    const waitMs = rateLimitMs(status, said, fieldOf(response, "headers"));
    const cure = waitMs ? `\nTry again in ${counted(Math.ceil(waitMs / 60_000), "minute")}.` : "";
    super(`${forge}: ${route} failed${response ? ` (${status})` : ""}: ${said}${cure}`);
    this.status = status;
    this.waitMs = waitMs;
    this.uncertain = route.startsWith("POST") && (status >= 500 || /already exists/.test(said));
  }
}

/** GitLab's message may be a list, or an object by field, or go by another name. */
function reasonOf(error: unknown, data: unknown): string {
  const message = fieldOf(data, "message");
  if (typeof message === "object") return JSON.stringify(message);
  return String(fieldOf(data, "error_description") ?? fieldOf(data, "error") ?? messageOf(error));
}

function rateLimitMs(status: number, said: string, headers: unknown): number | undefined {
  if (status !== 403 && status !== 429) return undefined;
  const limit = (name: string) =>
    Number(fieldOf(headers, `x-ratelimit-${name}`) ?? fieldOf(headers, `ratelimit-${name}`));
  const asked = retryAfterMs(fieldOf(headers, "retry-after") as string | undefined);
  if (asked !== undefined) return asked;
  if (limit("remaining") === 0 && limit("reset") > 0) return Math.max(limit("reset") * 1000 - Date.now(), 0);
  return status === 429 || /rate limit/i.test(said) ? 60_000 : undefined;
}

/** Whether the forge turned a request down with one of `statuses`, and not for its rate. */
export function refused(error: unknown, ...statuses: number[]): boolean {
  return error instanceof ForgeFault && error.waitMs === undefined && statuses.includes(error.status);
}

/** For a `catch` where these refusals are an answer. */
export function ignoring(...statuses: number[]): (error: unknown) => undefined {
  return (error) => {
    if (!refused(error, ...statuses)) throw error;
  };
}

/** A forge's REST API, with answers parsed at the edge. A route is a method and a path, such as `GET /user`. */
export class Api {
  readonly #address: Address;
  readonly #settings: ForgeSettings;
  readonly #request: typeof request;

  constructor(address: Address, settings: ForgeSettings) {
    this.#address = address;
    this.#settings = settings;
    // `fetch` drops this header when a redirect leaves the server. It would pass GitLab's PRIVATE-TOKEN on.
    const headers = { authorization: `Bearer ${address.token}`, accept: "application/json", "user-agent": "phasekit" };
    this.#request = request.defaults({ baseUrl: address.api, headers });
  }

  async call<T>(route: string, shape: z.ZodType<T>, parameters: Parameters = {}): Promise<T> {
    const { data } = await this.#send(route, (options) => this.#request(route, { ...parameters, request: options }));
    return this.#parse(route, shape, data);
  }

  /** A call whose answer does not matter. */
  async tell(route: string, parameters: Parameters): Promise<void> {
    await this.call(route, z.unknown(), parameters);
  }

  /** Every page of a list, which is the answer or its `field`. Links are not followed, as they could lead anywhere. */
  async list<T>(route: string, item: z.ZodType<T>, parameters: Parameters = {}, field?: string): Promise<T[]> {
    const items: T[] = [];
    for (let page = 1; ; page++) {
      const query = { ...parameters, per_page: 100, page };
      const { data, headers } = await this.#send(route, (options) =>
        this.#request(route, { ...query, request: options }),
      );
      const found = this.#parse(route, z.array(item), field ? fieldOf(data, field) : data);
      items.push(...found);
      if (!found.length || !(headers["x-next-page"] || headers.link?.includes('rel="next"'))) return items;
    }
  }

  /** The end of a log of any size. */
  log(route: string): Promise<string> {
    return this.#send(route, async (options) => {
      const { data } = await this.#request(route, { request: { ...options, parseSuccessResponseBody: false } });
      return readEnd(data);
    });
  }

  /** Repeats a whole look-then-create, so that what was made without an answer is found and not made twice. */
  once<T>(exchange: () => Promise<T>): Promise<T> {
    const { env, signal } = this.#settings;
    const judge = (error: unknown) => ({ retry: error instanceof ForgeFault && error.uncertain });
    return retry(exchange, { attempts: 5, baseMs: backoffMs(env), judge, signal });
  }

  /** Waits out rate limits, and repeats after a server's fault whatever is safe to repeat. */
  #send<T>(route: string, send: (options: Parameters) => Promise<T>): Promise<T> {
    const { env, signal, warn } = this.#settings;
    const { title } = this.#address.service;
    const attempt = () => {
      const limit = AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]);
      return send({ signal: limit, log: { warn } }).catch((error: unknown) => {
        throw new ForgeFault(title, route, error);
      });
    };
    const judge = (error: unknown) => {
      const { status, waitMs, uncertain } = error as ForgeFault;
      return { retry: waitMs !== undefined || (status >= 500 && !uncertain), afterMs: waitMs };
    };
    const onRetry = (error: unknown, waitMs: number) => {
      if ((error as ForgeFault).waitMs !== undefined)
        warn?.(`${title}'s rate limit is reached. Waiting ${Math.ceil(waitMs / 1000)} s.`);
    };
    return retry(attempt, { attempts: 5, baseMs: backoffMs(env), judge, onRetry, signal });
  }

  #parse<T>(route: string, shape: z.ZodType<T>, data: unknown): T {
    const parsed = shape.safeParse(data);
    if (parsed.success) return parsed.data;
    const { title, apiVariable } = this.#address.service;
    throw new Fault(`${title}: ${route} gave an unexpected answer. Check ${apiVariable}.`);
  }
}
