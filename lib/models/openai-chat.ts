import type { ChatCompletionChunk, ChatCompletionMessageParam } from "openai/resources/chat/completions";
import type { CompletionUsage } from "openai/resources/completions";
import { endedEarly } from "./faults.ts";
import { type Connect, type Message, type ModelRequest, sendableArguments, type Turn } from "./model.ts";
import { openAiClient } from "./openai-client.ts";

/** Fields that compatible servers add to the protocol, and expect back. */
interface Extras {
  reasoning?: string;
  reasoning_content?: string;
  reasoning_details?: unknown[];
  extra_content?: unknown;
}
type Piece = Partial<ChatCompletionChunk.Choice.Delta.ToolCall> & Pick<Extras, "extra_content">;
interface Call extends Pick<Extras, "extra_content"> {
  index?: number;
  id?: string;
  name: string;
  json: string;
}

const STOPS: Record<string, Turn["stop"]> = { length: "cut-off", content_filter: "refusal" };

export const connect: Connect = (model, env, fetch) => {
  const client = openAiClient(env, fetch);
  return async (request) => {
    const { system, messages, tools, headers, signal } = request;
    const { data, response } = await client.chat.completions
      .create(
        {
          model,
          stream: true,
          stream_options: { include_usage: true },
          tools: tools.map((tool) => ({ type: "function", function: tool })),
          messages: [{ role: "system", content: system }, ...messages.flatMap(toWire)],
        },
        { headers, signal },
      )
      .withResponse();
    if (!response.headers.get("content-type")?.includes("application/json")) return collect(data, request);
    // Some servers report an error as a JSON body with status 200.
    throw { message: "the server answered with JSON instead of a stream", ...Object(await response.json()) };
  };
};

function toWire(message: Message): ChatCompletionMessageParam[] {
  if (message.role === "assistant") return message.turn.raw as ChatCompletionMessageParam[];
  if (message.role === "user") return [{ role: "user", content: message.text }];
  return [{ role: "tool", tool_call_id: message.id, content: message.text }];
}

async function collect(stream: AsyncIterable<ChatCompletionChunk>, request: ModelRequest): Promise<Turn> {
  const pending: Call[] = [];
  const extras: Extras = {};
  let text = "";
  let refusal = "";
  let finish: string | undefined;
  let usage: CompletionUsage | undefined;
  for await (const chunk of stream) {
    usage = chunk.usage ?? usage;
    const choice = chunk.choices?.[0];
    const delta: ChatCompletionChunk.Choice.Delta & Extras = choice?.delta ?? {};
    finish = choice?.finish_reason || finish;
    text += delta.content ?? "";
    refusal += delta.refusal ?? "";
    addExtras(extras, delta);
    for (const piece of delta.tool_calls ?? []) addPiece(pending, piece);
  }
  if (!finish || finish === "error") throw endedEarly();

  const named = pending.filter((call) => call.name);
  const calls = named.map((call, position) => {
    const unique = call.id && named.findIndex(({ id }) => id === call.id) === position;
    return {
      ...call,
      id: (unique && call.id) || `call_${request.messages.length}_${position}`,
      json: call.json || "{}",
    };
  });
  const toolCalls = calls.map(({ id, name, json, extra_content }) => ({
    id,
    type: "function",
    function: { name, arguments: sendableArguments(json) },
    extra_content,
  }));
  const message = { role: "assistant", content: text, ...extras, ...(calls.length ? { tool_calls: toolCalls } : {}) };
  // Without a count from the server an estimate stands in, so that the token cap still holds.
  const estimate = (value: unknown) => Math.ceil(JSON.stringify(value).length / 4);
  return {
    text: text || refusal,
    calls: calls.map(({ id, name, json }) => ({ id, name, input: json })),
    stop: refusal ? "refusal" : (STOPS[finish] ?? "done"),
    raw: text || calls.length ? [message] : [],
    tokens: {
      input: usage?.prompt_tokens ?? estimate([request.system, request.tools, request.messages.flatMap(toWire)]),
      output: usage?.completion_tokens ?? estimate(message),
      cacheRead: usage?.prompt_tokens_details?.cached_tokens ?? 0,
      cacheWrite: usage?.prompt_tokens_details?.cache_write_tokens ?? 0,
    },
  };
}

function addExtras(extras: Extras, delta: Extras): void {
  for (const name of ["reasoning", "reasoning_content"] as const) {
    if (delta[name]) extras[name] = (extras[name] ?? "") + delta[name];
  }
  if (delta.reasoning_details)
    extras.reasoning_details = [...(extras.reasoning_details ?? []), ...delta.reasoning_details];
  if (delta.extra_content) extras.extra_content = delta.extra_content;
}

/** Servers differ in whether they send an index, an id or the name again, so a piece is placed by whatever it has. */
function addPiece(calls: Call[], piece: Piece): void {
  const { name, arguments: json } = piece.function ?? {};
  const index = piece.index ?? undefined;
  const open = calls.findLast(
    (call) => (index === undefined || call.index === index) && (!piece.id || !call.id || call.id === piece.id),
  );
  const closed = open?.json && sendableArguments(open.json) === open.json;
  const startsAnother = name && open?.name && (name !== open.name || (closed && (json || !piece.id)));
  const call = open && !startsAnother ? open : { index, name: "", json: "" };
  if (call !== open) calls.push(call);
  call.id ||= piece.id;
  call.name ||= name ?? "";
  call.json += typeof json === "object" && json !== null ? JSON.stringify(json) : (json ?? "");
  call.extra_content ??= piece.extra_content;
}
