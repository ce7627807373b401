import { once } from "node:events";
import http from "node:http";
import { diagnose } from "../../lib/models/faults.ts";
import { connect } from "../../lib/models/openai-chat.ts";
import { afterTest } from "../support/scratch.ts";

/** One request to a server that answers with `text`. */
async function ask(text, type = "text/event-stream") {
  const server = http.createServer((_, response) => response.writeHead(200, { "content-type": type }).end(text));
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  const complete = connect("local", { OPENAI_BASE_URL: `http://127.0.0.1:${server.address().port}` }, fetch);
  const signal = new AbortController().signal;
  return complete({ system: "", messages: [], tools: [], headers: {}, cacheKey: "", signal });
}
const stream = (...chunks) => `${chunks.map((chunk) => `data: ${JSON.stringify(chunk)}\n\n`).join("")}data: [DONE]\n\n`;
const delta = (fields, finish_reason = null) => ({ choices: [{ delta: fields, finish_reason }] });
const piece = (place, name, json) => delta({ tool_calls: [{ ...place, function: { name, arguments: json } }] });
const [A, B] = ['{"path":"a"}', '{"path":"b"}'];

test.each(
  Object.entries({
    "both at index 0": [piece({ index: 0, id: "x" }, "read", A), piece({ index: 0, id: "y" }, "read", B)],
    "no index": [piece({ id: "x" }, "read", A), piece({ id: "y" }, "read", B)],
    "no id": [piece({ index: 0 }, "read", A), piece({ index: 1 }, "read", B)],
    "neither index nor id": [piece({}, "read", A), piece({}, "read", B)],
    "one id for both": [piece({ index: 0, id: "x" }, "read", A), piece({ index: 1, id: "x" }, "read", B)],
    "arguments as an object": [piece({ index: 0 }, "read", { path: "a" }), piece({ index: 1 }, "read", { path: "b" })],
    "null names later, and interleaved": [
      ...[0, 1].map((index) => piece({ index }, "read", '{"path":')),
      ...['"a"}', '"b"}'].map((rest, index) => piece({ index, id: null }, null, rest)),
    ],
  }),
)("reads two calls with %s", async (_, chunks) => {
  const turn = await ask(stream(...chunks, delta({}, "stop"), { usage: { prompt_tokens: 7, completion_tokens: 3 } }));
  expect(turn).toMatchObject({
    stop: "done",
    calls: [
      { name: "read", input: A },
      { name: "read", input: B },
    ],
    tokens: { input: 7, output: 3 },
  });
  expect(new Set(turn.calls.map(({ id }) => id).filter(Boolean)).size).toBe(2);
});

test("keeps the fields that a server expects back", async () => {
  const extra_content = { google: { thought_signature: "abc" } };
  const chunks = [
    delta({ reasoning_content: "Hm" }),
    delta({ reasoning_content: "m." }),
    piece({ id: "x", extra_content }, "read", A),
  ];
  const { raw } = await ask(stream(...chunks, delta({}, "tool_calls")));
  expect(raw).toMatchObject([{ reasoning_content: "Hmm.", tool_calls: [{ extra_content }] }]);
});

test("estimates tokens when the server counts none", async () => {
  const { tokens } = await ask(stream(delta({ content: "word ".repeat(400) }, "stop")));
  expect(tokens.output).toBeGreaterThanOrEqual(500);
});

test("reads an error body that comes with status 200", async () => {
  const body = JSON.stringify({ error: { code: 402, message: "Insufficient credits" } });
  expect(await ask(body, "application/json").catch(diagnose)).toMatchObject({
    kind: "credit",
    message: "402 Insufficient credits",
  });
});
