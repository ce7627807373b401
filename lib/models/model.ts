import { z } from "zod";
import type { Environment } from "../base/secrets.ts";

export const Tokens = z.object({
  /** Every prompt token, cached or not. */
  input: z.number(),
  output: z.number(),
  cacheRead: z.number(),
  cacheWrite: z.number(),
});
export type Tokens = z.infer<typeof Tokens>;

/** `input` is the JSON text as the model wrote it, which may not parse. */
export const ToolCall = z.object({ id: z.string(), name: z.string(), input: z.string() });
export type ToolCall = z.infer<typeof ToolCall>;

/** One complete answer of a model. */
export const Turn = z.object({
  text: z.string(),
  calls: z.array(ToolCall),
  stop: z.enum(["done", "paused", "cut-off", "refusal", "overflow"]),
  /** The answer in the provider's own form, signatures included. It is sent back unchanged. */
  raw: z.array(z.unknown()),
  tokens: Tokens,
});
export type Turn = z.infer<typeof Turn>;

export type Message =
  | { role: "user"; text: string }
  | { role: "assistant"; turn: Turn }
  | { role: "tool"; id: string; text: string; failed: boolean };

export interface ToolSpec {
  name: string;
  description: string;
  /** A JSON Schema of type `object`. */
  parameters: Record<string, unknown>;
}

export interface ModelRequest {
  system: string;
  messages: readonly Message[];
  tools: readonly ToolSpec[];
  headers: Record<string, string>;
  /** The same for requests that share a prefix. */
  cacheKey: string;
  signal: AbortSignal;
}

/** Makes one streamed request, without retries. It throws unless the stream ended as the protocol says. */
export type Complete = (request: ModelRequest) => Promise<Turn>;

export type Connect = (id: string, env: Environment, fetch: typeof globalThis.fetch) => Complete;

/** Chat Completions and Responses servers reject a history whose arguments are not JSON, as a cut-off call's are. */
export function sendableArguments(json: string): string {
  try {
    JSON.parse(json);
    return json;
  } catch {
    return "{}";
  }
}
