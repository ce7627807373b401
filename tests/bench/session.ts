// Times one command against a model that answers at once. The clock stops while the model's side works.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { text } from "node:stream/consumers";
import { anthropicWire } from "../../lib/testing/anthropic-wire.ts";

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Starts what `launch(url)` describes, and answers its requests with `replies` in order.
 * With no replies, the command is ended at its first request.
 */
export async function timeSession(launch, replies) {
  const seen = [];
  let peakMiB = 0;
  const server = http.createServer(async (request, response) => {
    const raw = await text(request);
    const exchange = { raw, arrived: performance.now(), answered: 0 };
    const id = String(seen.push(exchange));
    const reply = replies[seen.length - 1];
    if (!reply) return child.kill("SIGTERM");
    if (seen.length === replies.length) peakMiB = peakOf(child.pid);
    const body = JSON.parse(raw);
    const calls = (reply.calls ?? []).map(({ name, input }) => ({
      id: `call_${id}`,
      name,
      json: JSON.stringify(input),
    }));
    const usage = { input: 100, output: 10, cached: 0 };
    const { content, closing } = anthropicWire.read(body).stream({ ...reply, id, model: body.model, calls, usage });
    exchange.answered = performance.now();
    response.writeHead(200, { "content-type": "text/event-stream" }).end([...content, ...closing].join(""));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");

  const { argv, ...options } = launch(`http://127.0.0.1:${server.address().port}`);
  const started = performance.now();
  const child = spawn(process.execPath, argv, { ...options, stdio: ["ignore", "ignore", "pipe"] });
  const [said, [exitCode]] = await Promise.all([text(child.stderr), once(child, "exit")]);
  const totalMs = performance.now() - started;
  server.close().closeAllConnections();
  if (replies.length ? exitCode !== 0 || seen.length !== replies.length : !seen.length)
    throw new Error(`${argv.join(" ")} exited with ${exitCode} after ${seen.length} requests:\n${said}`);

  const bodies = seen.map(({ raw }) => JSON.parse(raw, (key, value) => (key === "cache_control" ? undefined : value)));
  const blocks = bodies.at(-1).messages.flatMap(({ content }) => content);
  const failed = blocks.find((block) => block.is_error);
  if (failed) throw new Error(`A tool call of ${argv.join(" ")} failed: ${JSON.stringify(failed.content)}`);
  const turns = seen.slice(1).map(({ arrived }, index) => arrived - seen[index].answered);
  return {
    totalMs,
    peakMiB,
    startMs: seen[0].arrived - started,
    turnMs: turns.reduce((sum, ms) => sum + ms, 0) / turns.length,
    first: seen[0].raw,
    extending: bodies.slice(1).filter((body, index) => extendsUnchanged(bodies[index], body)).length,
    lastResult: JSON.stringify(blocks.findLast((block) => block.type === "tool_result")?.content),
  };
}

function peakOf(pid) {
  return Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}

/** A message may be a string in one request and one text block in the next: providers cache the two alike. */
function extendsUnchanged(before, after) {
  const prefix = ({ system, tools, messages }) => {
    const kept = messages.slice(0, before.messages.length);
    const blocks = kept.map(({ content }) =>
      typeof content === "string" ? [{ type: "text", text: content }] : content,
    );
    return JSON.stringify([system, tools, blocks]);
  };
  return prefix(before) === prefix(after);
}
