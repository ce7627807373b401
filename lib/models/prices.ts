import { z } from "zod";
import type { Tokens } from "./model.ts";
import { splitModel } from "./providers.ts";

/** Dollars for a million tokens. Cached tokens cost as much as `input` unless they have a price of their own. */
export const Price = z.strictObject({
  input: z.number().nonnegative(),
  output: z.number().nonnegative(),
  cacheRead: z.number().nonnegative().optional(),
  cacheWrite: z.number().nonnegative().optional(),
});
export type Price = z.infer<typeof Price>;

export interface Quote {
  /** `null` when the price is unknown, which is not the same as free. */
  costUsd: number | null;
  contextWindow?: number;
}

/** Prices one request, from the user's own price or else the bundled catalogue. */
export async function quote(model: string, tokens: Tokens, price?: Price): Promise<Quote> {
  const { input, output, cacheRead, cacheWrite } = tokens;
  const { calcPrice } = await import("@pydantic/genai-prices");
  const { provider, id } = splitModel(model);
  const providerId = provider !== "openai-chat" ? provider : id.includes("/") ? "openrouter" : "openai";
  const fresh = Math.max(input - cacheRead - cacheWrite, 0);
  const usage = {
    input_tokens: fresh + cacheRead + cacheWrite,
    output_tokens: output,
    cache_read_tokens: cacheRead,
    cache_write_tokens: cacheWrite,
  };
  const listed = calcPrice(usage, id, { providerId });
  const contextWindow = listed?.model.context_window;
  if (!price) return { costUsd: listed?.total_price ?? null, contextWindow };
  const cached = cacheRead * (price.cacheRead ?? price.input) + cacheWrite * (price.cacheWrite ?? price.input);
  return { costUsd: (fresh * price.input + cached + output * price.output) / 1e6, contextWindow };
}
