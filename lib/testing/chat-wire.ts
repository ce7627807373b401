import { z } from "zod";
import { checkPairs, event, pieces, type Wire } from "./wire.ts";

const Message = z.looseObject({ role: z.string(), tool_calls: z.array(z.object({ id: z.string() })).default([]) });
const Body = z.object({ messages: z.array(Message) });
const STOPS = { "cut-off": "length", refusal: "content_filter" };

/** Chat Completions, as a server with a reasoning model speaks it: `reasoning_content` must come back with each call. */
export const chatWire: Wire = {
  route: "/chat/completions",
  overloaded: event(undefined, { error: { code: 503, message: "Overloaded" } }),
  read(body) {
    const { messages } = Body.parse(body);
    const results = messages.filter(({ role }) => role === "tool");
    checkPairs(
      messages.flatMap(({ tool_calls }) => tool_calls.map(({ id }) => id)),
      results.map(({ tool_call_id }) => tool_call_id),
    );
    if (messages.some(({ tool_calls, reasoning_content }) => tool_calls.length && !reasoning_content)) {
      throw new Error("A tool call came back without its reasoning_content.");
    }
    return {
      turn: messages.filter(({ role }) => role === "assistant").length,
      results: results.map(({ content }) => String(content)),
      stream({ id, model, text, calls, stop, usage }) {
        const chunk = (fields: object) => event(undefined, { id, object: "chat.completion.chunk", model, ...fields });
        const delta = (fields: object, finish_reason: string | null = null) =>
          chunk({ choices: [{ index: 0, delta: fields, finish_reason }] });
        const counts = {
          prompt_tokens: usage.input,
          completion_tokens: usage.output,
          prompt_tokens_details: { cached_tokens: usage.cached },
        };
        return {
          content: [
            delta({ role: "assistant", reasoning_content: "Scripted." }),
            ...pieces(text ?? "").map((content) => delta({ content })),
            ...calls.flatMap((call, index) => [
              delta({
                tool_calls: [{ index, id: call.id, type: "function", function: { name: call.name, arguments: "" } }],
              }),
              ...pieces(call.json).map((piece) => delta({ tool_calls: [{ index, function: { arguments: piece } }] })),
            ]),
          ],
          closing: [
            delta({}, stop ? STOPS[stop] : calls.length ? "tool_calls" : "stop"),
            chunk({ choices: [], usage: counts }),
            "data: [DONE]\n\n",
          ],
        };
      },
    };
  },
};
