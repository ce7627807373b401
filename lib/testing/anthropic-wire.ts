import { z } from "zod";
import { digest } from "../base/text.ts";
import { checkPairs, event, pieces, type Wire } from "./wire.ts";

const Block = z.looseObject({ type: z.string() });
const Content = z.union([
  z.string().transform((text): z.infer<typeof Block>[] => [{ type: "text", text }]),
  z.array(Block),
]);
const Body = z.object({
  max_tokens: z.number(),
  messages: z.array(z.object({ role: z.string(), content: Content })).min(1),
});
const STOPS = { "cut-off": "max_tokens", refusal: "refusal" };

/** Anthropic Messages. Thinking is signed over the history before it, so a client that edits history is rejected. */
export const anthropicWire: Wire = {
  route: "/messages",
  overloaded: event("error", { error: { type: "overloaded_error", message: "Overloaded" } }),
  read(body) {
    const { messages } = Body.parse(body);
    const blocks = (index: number, type: string) =>
      messages[index]?.content.filter((block) => block.type === type) ?? [];
    const sign = (length: number) =>
      digest(JSON.stringify(messages.slice(0, length), (key, value) => (key === "cache_control" ? undefined : value)));
    if (messages.at(-1)?.role === "assistant") throw new Error("The last message must be the user's.");
    for (const [index, { content }] of messages.entries()) {
      if (!content.length || blocks(index, "text").some(({ text }) => !text)) throw new Error("A message is empty.");
      checkPairs(
        blocks(index - 1, "tool_use").map(({ id }) => id),
        blocks(index, "tool_result").map(({ tool_use_id }) => tool_use_id),
      );
    }
    // The latest signature covers all the earlier ones.
    const signed = messages.findLastIndex((_, index) => blocks(index, "thinking").length);
    if (signed >= 0 && blocks(signed, "thinking")[0]?.signature !== sign(signed))
      throw new Error("The history before a thinking block was changed.");

    const textOf = (content: unknown) =>
      Content.parse(content ?? "")
        .map(({ text }) => text)
        .join("");
    return {
      turn: messages.filter(({ role }) => role === "assistant").length,
      results: messages.flatMap((_, index) => blocks(index, "tool_result").map(({ content }) => textOf(content))),
      stream({ id, model, text, calls, stop, usage }) {
        const thinking = [
          { type: "thinking_delta", thinking: "Scripted." },
          { type: "signature_delta", signature: sign(messages.length) },
        ];
        const parts = [
          { block: { type: "thinking", thinking: "", signature: "" }, deltas: thinking },
          ...(text
            ? [
                {
                  block: { type: "text", text: "" },
                  deltas: pieces(text).map((piece) => ({ type: "text_delta", text: piece })),
                },
              ]
            : []),
          ...calls.map(({ json, ...call }) => ({
            block: { type: "tool_use", ...call, input: {} },
            deltas: pieces(json).map((partial_json) => ({ type: "input_json_delta", partial_json })),
          })),
        ];
        const counts = {
          input_tokens: usage.input - usage.cached,
          cache_read_input_tokens: usage.cached,
          cache_creation_input_tokens: 0,
          output_tokens: 1,
        };
        const stop_reason = stop ? STOPS[stop] : calls.length ? "tool_use" : "end_turn";
        return {
          content: [
            event("message_start", {
              message: { id, type: "message", role: "assistant", model, content: [], usage: counts },
            }),
            ...parts.flatMap(({ block, deltas }, index) => [
              event("content_block_start", { index, content_block: block }),
              ...deltas.map((delta) => event("content_block_delta", { index, delta })),
              event("content_block_stop", { index }),
            ]),
          ],
          closing: [
            event("message_delta", { delta: { stop_reason }, usage: { output_tokens: usage.output } }),
            event("message_stop", {}),
          ],
        };
      },
    };
  },
};
