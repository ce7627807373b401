import { z } from "zod";
import { checkPairs, event, type Wire } from "./wire.ts";

const Body = z.object({ input: z.array(z.looseObject({ type: z.string().optional() })) });

/** OpenAI Responses without stored state: each earlier answer must come back with its encrypted reasoning. */
export const responsesWire: Wire = {
  route: "/responses",
  overloaded: event("response.failed", {
    response: { status: "failed", error: { code: "server_error", message: "Overloaded" } },
  }),
  read(body) {
    const { input } = Body.parse(body);
    const items = (type: string) => input.filter((item) => item.type === type);
    const [calls, outputs, reasoning] = [items("function_call"), items("function_call_output"), items("reasoning")];
    checkPairs(
      calls.map(({ call_id }) => call_id),
      outputs.map(({ call_id }) => call_id),
    );
    if ((calls.length && !reasoning.length) || reasoning.some(({ encrypted_content }) => !encrypted_content)) {
      throw new Error("A function call came back without its reasoning.");
    }
    return {
      turn: reasoning.length,
      results: outputs.map(({ output }) => (typeof output === "string" ? output : JSON.stringify(output))),
      stream({ id, model, text, calls, stop, usage }) {
        const said =
          stop === "refusal"
            ? { type: "refusal", refusal: text ?? "" }
            : text && { type: "output_text", text, annotations: [] };
        const output = [
          { type: "reasoning", id: `rs_${id}`, summary: [], encrypted_content: `sealed-${id}` },
          ...(said
            ? [{ type: "message", id: `msg_${id}`, role: "assistant", status: "completed", content: [said] }]
            : []),
          ...calls.map((call) => ({
            type: "function_call",
            id: `fc_${call.id}`,
            call_id: call.id,
            name: call.name,
            arguments: call.json,
          })),
        ];
        const response = { id, object: "response", model };
        const end =
          stop === "cut-off"
            ? { status: "incomplete", incomplete_details: { reason: "max_output_tokens" } }
            : { status: "completed" };
        const counts = {
          input_tokens: usage.input,
          output_tokens: usage.output,
          total_tokens: usage.input + usage.output,
          input_tokens_details: { cached_tokens: usage.cached },
        };
        return {
          content: [
            event("response.created", { response: { ...response, status: "in_progress", output: [] } }),
            ...output.flatMap((item, output_index) =>
              ["added", "done"].map((stage) => event(`response.output_item.${stage}`, { output_index, item })),
            ),
          ],
          closing: [event(`response.${end.status}`, { response: { ...response, ...end, output, usage: counts } })],
        };
      },
    };
  },
};
