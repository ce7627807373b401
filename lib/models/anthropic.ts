import Anthropic from "@anthropic-ai/sdk";
import { endedEarly } from "./faults.ts";
import { type Connect, type Message, sendableArguments, type Turn } from "./model.ts";

const MAX_OUTPUT_TOKENS = 32_000;
const CACHED = { type: "ephemeral" } as const;
const STOPS: Partial<Record<Anthropic.StopReason, Turn["stop"]>> = {
  max_tokens: "cut-off",
  pause_turn: "paused",
  refusal: "refusal",
  model_context_window_exceeded: "overflow",
};

export const connect: Connect = (model, env, fetch) => {
  // Credentials are always explicit: without them the SDK would look for profiles on disk.
  const client = new Anthropic({
    apiKey: env.ANTHROPIC_API_KEY || null,
    authToken: env.ANTHROPIC_AUTH_TOKEN || null,
    baseURL: env.ANTHROPIC_BASE_URL || null,
    maxRetries: 0,
    streamIdleTimeout: null,
    fetch,
  });
  return async ({ system, messages, tools, headers, signal }) => {
    const stream = await client.messages.create(
      {
        model,
        max_tokens: MAX_OUTPUT_TOKENS,
        stream: true,
        // One breakpoint after the tools and system prompt, and one that moves with the end of the conversation.
        system: [{ type: "text", text: system, cache_control: CACHED }],
        cache_control: CACHED,
        tools: tools.map(({ parameters, ...tool }) => ({ ...tool, input_schema: { ...parameters, type: "object" } })),
        messages: toWire(messages),
      },
      { headers, signal },
    );
    return collect(stream);
  };
};

function toWire(messages: readonly Message[]): Anthropic.MessageParam[] {
  const wire: { role: "user" | "assistant"; content: Anthropic.ContentBlockParam[] }[] = [];
  for (const message of messages) {
    const role = message.role === "assistant" ? "assistant" : "user";
    const content = blocksOf(message);
    const last = wire.at(-1);
    if (last?.role === role) last.content.push(...content);
    else if (content.length) wire.push({ role, content: [...content] });
  }
  return wire;
}

function blocksOf(message: Message): Anthropic.ContentBlockParam[] {
  if (message.role === "assistant") return message.turn.raw as Anthropic.ContentBlockParam[];
  if (message.role === "user") return [{ type: "text", text: message.text }];
  return [{ type: "tool_result", tool_use_id: message.id, content: message.text, is_error: message.failed }];
}

async function collect(stream: AsyncIterable<Anthropic.RawMessageStreamEvent>): Promise<Turn> {
  const parts: { block: Anthropic.ContentBlock; json: string }[] = [];
  const usage = { input_tokens: 0, output_tokens: 0, cache_read_input_tokens: 0, cache_creation_input_tokens: 0 };
  const count = (update: Anthropic.Usage | Anthropic.MessageDeltaUsage) => {
    for (const name of Object.keys(usage) as (keyof typeof usage)[]) usage[name] = update[name] ?? usage[name];
  };
  let reason: Anthropic.StopReason | null = null;
  let stopped = false;
  for await (const event of stream) {
    if (event.type === "message_start") count(event.message.usage);
    if (event.type === "content_block_start") parts[event.index] = { block: event.content_block, json: "" };
    if (event.type === "content_block_delta") extend(parts[event.index], event.delta);
    if (event.type === "message_stop") stopped = true;
    if (event.type === "message_delta") {
      reason = event.delta.stop_reason;
      count(event.usage);
    }
  }
  if (!stopped || !reason) throw endedEarly();

  const calls = parts.flatMap(({ block, json }) => {
    if (block.type !== "tool_use") return [];
    const input = json || JSON.stringify(block.input);
    block.input = JSON.parse(sendableArguments(input));
    return [{ id: block.id, name: block.name, input }];
  });
  // The API takes back neither empty text nor thinking that was cut off before its signature.
  const raw = parts
    .flatMap(({ block }) => [block])
    .filter((block) => (block.type === "text" ? block.text.trim() : block.type !== "thinking" || block.signature));
  const { cache_read_input_tokens: cacheRead, cache_creation_input_tokens: cacheWrite } = usage;
  return {
    text: raw.map((block) => (block.type === "text" ? block.text : "")).join(""),
    calls,
    stop: STOPS[reason] ?? "done",
    raw,
    tokens: { input: usage.input_tokens + cacheRead + cacheWrite, output: usage.output_tokens, cacheRead, cacheWrite },
  };
}

function extend(
  part: { block: Anthropic.ContentBlock; json: string } | undefined,
  delta: Anthropic.RawContentBlockDelta,
): void {
  if (!part) return;
  const { block } = part;
  if (delta.type === "input_json_delta") part.json += delta.partial_json;
  if (delta.type === "text_delta" && block.type === "text") block.text += delta.text;
  if (delta.type === "thinking_delta" && block.type === "thinking") block.thinking += delta.thinking;
  if (delta.type === "signature_delta" && block.type === "thinking") block.signature = delta.signature;
}
