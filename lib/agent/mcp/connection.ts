import { PassThrough } from "node:stream";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { SSEClientTransport } from "@modelcontextprotocol/sdk/client/sse.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import {
  type CallToolResult,
  ErrorCode,
  JSONRPCMessageSchema,
  McpError,
  type Tool,
} from "@modelcontextprotocol/sdk/types.js";
import { Fault, fieldOf, messageOf } from "../../base/errors.ts";
import { wait } from "../../base/retry.ts";
import { oneLine } from "../../base/text.ts";
import type { Run } from "../../run/run.ts";
import { parseJson, startTalker, type Talker } from "../../workspace/talker.ts";
import { mcpFile, type Server } from "./config.ts";

const START_SECONDS = 60;
const CALL_SECONDS = 300;
/** How long a server has to end by itself once its input is closed. */
const GRACE_MS = 1000;
const MAX_PAGES = 50;

/** One MCP server, for as long as one agent works. When it dies or goes silent, the run fails and can be resumed. */
export class Connection {
  readonly #run: Run;
  readonly #name: string;
  readonly #server: Server;
  readonly #client = new Client({ name: "phasekit", version: "1" });
  #child?: Talker;

  constructor(run: Run, name: string, server: Server) {
    [this.#run, this.#name, this.#server] = [run, name, server];
  }

  /** Connects, and returns the server's tools. */
  open(): Promise<Tool[]> {
    return this.#within(START_SECONDS, "did not start", async (options) => {
      await this.#client.connect(this.#transport(), options);
      const tools: Tool[] = [];
      let cursor: string | undefined;
      for (let page = 0; page < MAX_PAGES && (cursor || !page); page++) {
        const listed = await this.#client.listTools({ cursor }, options);
        tools.push(...listed.tools);
        cursor = listed.nextCursor;
      }
      return tools;
    });
  }

  call(name: string, input: Record<string, unknown>): Promise<CallToolResult> {
    return this.#within(CALL_SECONDS, `failed during ${name}`, async (options) => {
      try {
        return (await this.#client.callTool({ name, arguments: input }, undefined, options)) as CallToolResult;
      } catch (error) {
        // A server that is alive and says no is the model's business.
        const alive = this.#client.transport && error instanceof McpError && error.code !== ErrorCode.RequestTimeout;
        if (!alive) throw error;
        return { isError: true, content: [{ type: "text", text: error.message }] };
      }
    });
  }

  async close(): Promise<void> {
    await this.#client.close().catch(() => {});
    await this.#child?.stop();
  }

  /** The SDK's own time-out does not cover opening an event stream. */
  async #within<T>(usual: number, what: string, task: (options: { timeout: number }) => Promise<T>): Promise<T> {
    const { env, signal, workspace } = this.#run.parts;
    const seconds = Number(env.PHASEKIT_MCP_SECONDS) || usual;
    const done = new AbortController();
    const expiry = wait(seconds * 1000, AbortSignal.any([signal, done.signal])).then(() => {
      throw new Error(`no answer within ${seconds} seconds`);
    });
    try {
      return await Promise.race([expiry, task({ timeout: (seconds + 1) * 1000 })]);
    } catch (error) {
      signal.throwIfAborted();
      const cause = [error, fieldOf(error, "cause")].filter(Boolean).map(messageOf).join(": ");
      const said = this.#child?.complaint();
      throw new Fault(
        `The MCP server "${this.#name}" ${what}: ${oneLine(cause, 300).replace(/\.$/, "")}. Check it in ${mcpFile(workspace.repository.root)}, then resume.${said ? `\n${said}` : ""}`,
      );
    } finally {
      done.abort();
    }
  }

  #transport(): Transport {
    const server = this.#server;
    if (server.type === "stdio") return this.#stdio([server.command, ...server.args], server.env);
    const Remote = server.type === "sse" ? SSEClientTransport : StreamableHTTPClientTransport;
    return new Remote(new URL(server.url), { requestInit: { headers: server.headers } });
  }

  /** The SDK's own transport ends only the process that it started, which for `npx …` is not the server. */
  #stdio(argv: string[], own: Record<string, string>): Transport {
    const { workspace, secrets, settings, signal } = this.#run.parts;
    const input = new PassThrough();
    const env = { ...secrets.childEnv(settings.passEnv), ...own };
    // In the checkout: a server runs outside the sandbox, so it must not be code that an agent can write.
    const child = startTalker(argv, { cwd: workspace.repository.root, env, input, signal });
    this.#child = child;
    const listen = async () => {
      for await (const line of child.lines) {
        // Many servers print other things there too.
        const message = JSONRPCMessageSchema.safeParse(parseJson(line)).data;
        if (message) transport.onmessage?.(message);
      }
      transport.onclose?.();
    };
    const transport: Transport = {
      start: async () => void listen(),
      send: async (message) => void input.write(`${JSON.stringify(message)}\n`),
      close: async () => {
        input.end();
        const timer = setTimeout(child.stop, GRACE_MS);
        await child.ended;
        clearTimeout(timer);
      },
    };
    return transport;
  }
}
