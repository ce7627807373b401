import OpenAI from "openai";
import type { Environment } from "../base/secrets.ts";

/** Local servers need no key, but the SDK insists on one. */
export function openAiClient(env: Environment, fetch: typeof globalThis.fetch): OpenAI {
  return new OpenAI({
    apiKey: env.OPENAI_API_KEY || "none",
    baseURL: env.OPENAI_BASE_URL || null,
    maxRetries: 0,
    fetch,
  });
}
