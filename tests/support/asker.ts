import { agent, z } from "phasekit";
import { arrange, inline } from "./world.ts";

export const MODELS = ["anthropic/claude-sonnet-5-5", "openai/gpt-5.6-sol", "openai-chat/local-model"];
export const WRITER = { tools: ["read", "edit", "write", "shell"] };

/** A world whose workflow is one agent, `asker`, that answers with `replies` and submits a `summary`. */
export async function arrangeAsker(replies, call = {}, more = {}) {
  const t = await arrange({ script: { asker: replies }, ...more });
  const answers = [];
  const flow = inline(async (run) => {
    const schema = z.object({ summary: z.string() });
    answers.push((await agent(run, { name: "asker", prompt: "Look into {{raw_request}}.", schema, ...call })).summary);
  });
  return {
    ...t,
    answers,
    run: (options) => t.run(options, flow),
    resume: (result, options) => t.resume(result, options, flow),
  };
}
