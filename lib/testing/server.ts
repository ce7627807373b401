import { once } from "node:events";
import http from "node:http";
import type { AddressInfo } from "node:net";
import { text as readAll } from "node:stream/consumers";
import { fieldOf, messageOf } from "../base/errors.ts";
import { wait } from "../base/retry.ts";
import { anthropicWire } from "./anthropic-wire.ts";
import { chatWire } from "./chat-wire.ts";
import { responsesWire } from "./responses-wire.ts";
import type { Script, SeenRequest } from "./script.ts";

export interface ScriptedModel {
  /** Dummy keys and base URLs that point every provider here. */
  env: Record<"ANTHROPIC_API_KEY" | "ANTHROPIC_BASE_URL" | "OPENAI_API_KEY" | "OPENAI_BASE_URL", string>;
  /** Every request so far, oldest first. */
  requests: SeenRequest[];
  /** The requests of one agent. */
  of(agent: string): SeenRequest[];
  close(): Promise<void>;
}

const WIRES = [anthropicWire, responsesWire, chatWire];
const KEY = "scripted-model-key-0000";

/** Serves `script` on loopback in the providers' own wire formats, so that a workflow runs for real and for free. */
export async function scriptedModel(script: Script): Promise<ScriptedModel> {
  const requests: SeenRequest[] = [];
  const used = new Map<string, number>();

  async function answer(incoming: http.IncomingMessage, response: http.ServerResponse): Promise<unknown> {
    const raw = await readAll(incoming);
    const wire = WIRES.find(({ route }) => incoming.url?.split("?")[0]?.endsWith(route));
    if (!wire) return refuse(response, 404, "There is no such route.");
    const body: unknown = JSON.parse(raw);
    const { stream, ...exchange } = wire.read(body);
    const [run = "", agent = ""] = ["run", "agent"].map((name) => String(incoming.headers[`x-phasekit-${name}`] ?? ""));
    const tools = Object.values(Object(fieldOf(body, "tools"))).map((tool) =>
      String(fieldOf(fieldOf(tool, "function") ?? tool, "name")),
    );
    const request = {
      run,
      agent,
      model: String(fieldOf(body, "model")),
      text: textsOf(body).join("\n"),
      tools,
      body,
      ...exchange,
    };
    if (!request.text.isWellFormed()) throw new Error("The request holds half of a surrogate pair.");
    const id = String(requests.push(request));

    const count = used.get(`${run} ${agent}`) ?? 0;
    used.set(`${run} ${agent}`, count + 1);
    const entry = script[agent]?.[count] ?? script[agent]?.at(-1);
    if (!entry) throw new Error(`The script has no reply for the agent "${agent}".`);
    const reply = typeof entry === "function" ? await entry(request) : entry;
    if (reply.delayMs) await wait(reply.delayMs);
    if (reply.fault === "reset") return incoming.socket.destroy();
    if (typeof reply.fault === "number")
      return refuse(response, reply.fault, reply.text ?? "A scripted fault.", reply.retryAfter);

    const calls = (reply.calls ?? []).map(({ name, input }, index) => ({
      id: `call_${id}_${index}`,
      name,
      json: JSON.stringify(input),
    }));
    const usage = {
      input: Math.ceil(raw.length / 4),
      output: Math.ceil(JSON.stringify(reply).length / 4),
      cached: 0,
      ...reply.usage,
    };
    const { content, closing } = stream({ ...reply, id, model: request.model, calls, usage });
    response.writeHead(200, { "content-type": "text/event-stream" });
    if (reply.fault === "stall") return response.write(content.join(""));
    return response.end(
      [...content, ...(reply.fault === "overloaded" ? [wire.overloaded] : reply.fault ? [] : closing)].join(""),
    );
  }

  const server = http.createServer((incoming, response) => {
    answer(incoming, response).catch((error: unknown) => refuse(response, 400, messageOf(error)));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return {
    env: { ANTHROPIC_API_KEY: KEY, ANTHROPIC_BASE_URL: url, OPENAI_API_KEY: KEY, OPENAI_BASE_URL: `${url}/v1` },
    requests,
    of: (agent) => requests.filter((request) => request.agent === agent),
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}

function refuse(response: http.ServerResponse, status: number, message: string, retryAfter?: number): void {
  response.writeHead(status, {
    "content-type": "application/json",
    ...(retryAfter !== undefined && { "retry-after": String(retryAfter) }),
  });
  response.end(
    JSON.stringify({ type: "error", error: { type: status === 400 ? "invalid_request_error" : "api_error", message } }),
  );
}

function textsOf(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(textsOf) : [];
}
