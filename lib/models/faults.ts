import { fieldOf, messageOf } from "../base/errors.ts";
import { retryAfterMs } from "../base/retry.ts";
import { oneLine } from "../base/text.ts";

/** What a failed request means, whichever provider it came from. */
export interface Diagnosis {
  kind: "transient" | "rate-limit" | "overflow" | "key" | "credit" | "model" | "rejected";
  message: string;
  afterMs?: number;
}

const OVERFLOW =
  /context[_ ](length|window|size|limit)|prompt is too long|input is too long|request_too_large|too many (input )?tokens|maximum (context|number of tokens)/i;
const NO_CREDIT =
  /insufficient[_ ](quota|credits?|balance)|credit balance|billing_|exceeded your current quota|usage limits/i;

export function endedEarly(): Error {
  return new Error("the stream ended before the answer was complete");
}

/** SDK errors, error events inside a stream and error bodies nest the same few fields at different depths. */
export function diagnose(error: unknown): Diagnosis {
  const layers = [error, fieldOf(error, "error"), fieldOf(fieldOf(error, "error"), "error")];
  const all = (name: string) => layers.map((layer) => fieldOf(layer, name)).filter((value) => value != null);
  const status = [...all("status"), ...all("code")].find((value) => typeof value === "number");
  const said = layers.findLast((layer) => typeof layer === "string") ?? all("message").at(-1) ?? messageOf(error);
  const cause = fieldOf(fieldOf(error, "cause"), "code");
  const message = oneLine([status, said, cause && `(${cause})`].filter(Boolean).join(" "), 400);
  const text = [...all("type"), ...all("code"), said].join(" ");
  return { kind: kindOf(status, text), message, afterMs: askedWait(fieldOf(error, "headers")) };
}

function kindOf(status: number | undefined, text: string): Diagnosis["kind"] {
  if (status === 402 || NO_CREDIT.test(text)) return "credit";
  if (status === 429 || /rate_limit/.test(text)) return "rate-limit";
  if (status === 413 || OVERFLOW.test(text)) return "overflow";
  if (status === 401 || status === 403 || /authentication_error|permission_error|invalid_api_key/.test(text))
    return "key";
  if (status === 404 || /not_found/.test(text)) return "model";
  if (status === undefined) return /invalid_(request|prompt)/.test(text) ? "rejected" : "transient";
  return status >= 500 || status === 408 || status === 409 ? "transient" : "rejected";
}

function askedWait(headers: unknown): number | undefined {
  if (typeof fieldOf(headers, "get") !== "function") return undefined;
  const read = (name: string) => (headers as Headers).get(name);
  return Number(read("retry-after-ms")) || retryAfterMs(read("retry-after"));
}
