import type { Response, ResponseInputItem, ResponseOutputItem } from "openai/resources/responses/responses";
import { endedEarly } from "./faults.ts";
import { type Connect, type Message, sendableArguments, type Turn } from "./model.ts";
import { openAiClient } from "./openai-client.ts";

export const connect: Connect = (model, env, fetch) => {
  const client = openAiClient(env, fetch);
  return async ({ system, messages, tools, headers, cacheKey, signal }) => {
    const stream = await client.responses.create(
      {
        model,
        stream: true,
        store: false,
        // Models from before reasoning reject this field.
        include: /^(chat)?gpt-[34]/.test(model) ? [] : ["reasoning.encrypted_content"],
        prompt_cache_key: cacheKey,
        instructions: system,
        tools: tools.map((tool) => ({ type: "function", strict: false, ...tool })),
        input: messages.flatMap(toWire),
      },
      { headers, signal },
    );
    const streamed: ResponseOutputItem[] = [];
    let response: Response | undefined;
    for await (const event of stream) {
      if (event.type === "error") throw event;
      if (event.type === "response.failed") throw event.response.error ?? endedEarly();
      if (event.type === "response.output_item.done") streamed.push(event.item);
      if (event.type === "response.completed" || event.type === "response.incomplete") response = event.response;
    }
    if (!response) throw endedEarly();
    return toTurn(response, response.output?.length ? response.output : streamed);
  };
};

function toWire(message: Message): ResponseInputItem[] {
  if (message.role === "assistant") return message.turn.raw as ResponseInputItem[];
  if (message.role === "user") return [{ role: "user", content: message.text }];
  return [{ type: "function_call_output", call_id: message.id, output: message.text }];
}

function toTurn({ usage, status, incomplete_details }: Response, output: ResponseOutputItem[]): Turn {
  const content = output.flatMap((item) => (item.type === "message" ? item.content : []));
  const refused = incomplete_details?.reason === "content_filter" || content.some(({ type }) => type === "refusal");
  // The API rejects a reasoning item without the item that it led to.
  const whole = output.slice(0, output.findLastIndex(({ type }) => type !== "reasoning") + 1);
  return {
    text: content.map((part) => (part.type === "refusal" ? part.refusal : part.text)).join(""),
    calls: output.flatMap((item) =>
      item.type === "function_call" ? [{ id: item.call_id, name: item.name, input: item.arguments }] : [],
    ),
    stop: refused ? "refusal" : status === "incomplete" ? "cut-off" : "done",
    raw: whole.map((item) =>
      item.type === "function_call" ? { ...item, arguments: sendableArguments(item.arguments) } : item,
    ),
    tokens: {
      input: usage?.input_tokens ?? 0,
      output: usage?.output_tokens ?? 0,
      cacheRead: usage?.input_tokens_details?.cached_tokens ?? 0,
      cacheWrite: usage?.input_tokens_details?.cache_write_tokens ?? 0,
    },
  };
}
