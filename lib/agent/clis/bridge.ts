import { AsyncResource } from "node:async_hooks";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";
import { z } from "zod";
import type { ToolSpec } from "../../models/model.ts";
import { BRIDGE } from "./cli.ts";

const Message = z.object({
  id: z.union([z.string(), z.number()]).optional(),
  method: z.string(),
  params: z.object({ name: z.string(), arguments: z.unknown() }).partial().optional(),
});
const PROTOCOL = "2025-06-18";

export interface Bridge {
  url: string;
  token: string;
  close(): void;
}

/** Serves tools to an agent CLI on loopback, as an MCP server that has nothing but tools. `answer` must not reject. */
export async function serveTools(
  tools: readonly ToolSpec[],
  answer: (name: string, input: unknown) => Promise<{ text: string; failed: boolean }>,
): Promise<Bridge> {
  const token = randomBytes(24).toString("hex");
  // A forked skill must be a step within the agent's own, whichever socket asks for it.
  const inStep = AsyncResource.bind(answer);

  async function reply({ method, params }: z.infer<typeof Message>): Promise<object> {
    if (method === "initialize")
      return {
        result: { protocolVersion: PROTOCOL, capabilities: { tools: {} }, serverInfo: { name: BRIDGE, version: "1" } },
      };
    if (method === "tools/list")
      return {
        result: {
          tools: tools.map(({ name, description, parameters }) => ({ name, description, inputSchema: parameters })),
        },
      };
    if (method === "ping") return { result: {} };
    if (method !== "tools/call") return { error: { code: -32601, message: `There is no method ${method}.` } };
    const { text, failed } = await inStep(params?.name ?? "", params?.arguments ?? {});
    return { result: { content: [{ type: "text", text }], isError: failed } };
  }

  const server = http.createServer(async (request, response) => {
    if (request.headers.authorization !== `Bearer ${token}`) return response.writeHead(403).end();
    if (request.method !== "POST") return response.writeHead(405).end();
    const message = Message.safeParse(await json(request).catch(() => undefined)).data;
    if (message?.id === undefined) return response.writeHead(message ? 202 : 400).end();
    // As an event stream with a pulse, so that a long call is not taken for a dead server.
    response.writeHead(200, { "content-type": "text/event-stream" }).flushHeaders();
    const pulse = setInterval(() => response.write(":\n\n"), 15_000).unref();
    const body = JSON.stringify({ jsonrpc: "2.0", id: message.id, ...(await reply(message)) });
    clearInterval(pulse);
    return response.end(`event: message\ndata: ${body}\n\n`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  return { url, token, close: () => server.close().closeAllConnections() };
}
