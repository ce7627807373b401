import type { CallToolResult, Tool as ServerTool } from "@modelcontextprotocol/sdk/types.js";
import { UsageError } from "../../base/errors.ts";
import { didYouMean, digest, paragraphs, truncate } from "../../base/text.ts";
import type { Run } from "../../run/run.ts";
import type { Tool } from "../tools/tool.ts";
import { resolveServer } from "./config.ts";
import { Connection } from "./connection.ts";

/** Every provider takes names of this form. */
const VALID_NAME = /^[\w-]{1,64}$/;
const MAX_DESCRIPTION_CHARS = 2000;

/** Starts the servers that a phase names, as `server` or `server/tool`, and returns their tools. */
export async function openServers(
  run: Run,
  wanted: readonly string[],
): Promise<{ tools: Tool[]; close(): Promise<void> }> {
  const { workspace, env, secrets } = run.parts;
  const picks = wanted.map((entry) => {
    const [server = "", ...tool] = entry.split("/");
    return { server, tool: tool.join("/") };
  });
  const variables = { ...env, PHASEKIT_WORKTREE: run.worktree };
  const servers = [...new Set(picks.map(({ server }) => server))].map((name) => ({
    name,
    connection: new Connection(run, name, resolveServer(workspace.repository.root, name, variables, secrets)),
  }));
  const close = async () => void (await Promise.all(servers.map(({ connection }) => connection.close())));
  const toolsOf = async ({ name, connection }: (typeof servers)[number]) => {
    const names = picks.flatMap(({ server, tool }) => (server === name ? tool : []));
    return chosen(name, await connection.open(), names).map((tool) => adapt(name, tool, connection));
  };
  try {
    return { tools: (await Promise.all(servers.map(toolsOf))).flat(), close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** An empty name stands for all. They are sorted, so that a resumed conversation keeps its cached prefix. */
function chosen(server: string, tools: ServerTool[], names: string[]): ServerTool[] {
  const byName = new Map(tools.map((tool) => [tool.name, tool]));
  const unknown = names.find((name) => name && !byName.has(name));
  if (unknown)
    throw new UsageError(`The MCP server "${server}" has no tool "${unknown}".${didYouMean(unknown, byName.keys())}`);
  return [...byName.values()]
    .filter(({ name }) => names.includes("") || names.includes(name))
    .sort((a, b) => a.name.localeCompare(b.name));
}

function adapt(server: string, tool: ServerTool, connection: Connection): Tool {
  const full = `mcp__${server}__${tool.name}`;
  // Providers refuse these at the top of a schema. The server still checks what it is sent.
  const { $schema: _, anyOf: _any, oneOf: _one, allOf: _all, ...schema } = tool.inputSchema;
  return {
    name: VALID_NAME.test(full) ? full : `${full.replace(/[^\w-]/g, "_").slice(0, 57)}_${digest(full, 6)}`,
    description: truncate(tool.description || tool.name, MAX_DESCRIPTION_CHARS, "head"),
    parameters: { properties: {}, ...schema },
    readOnly: tool.annotations?.readOnlyHint === true,
    async run(input) {
      const result = await connection.call(tool.name, Object(input));
      if (result.isError) throw new Error(textOf(result));
      return textOf(result);
    },
  };
}

function textOf({ content = [], structuredContent }: CallToolResult): string {
  const parts = content.map((part) => {
    if (part.type === "text") return part.text;
    if (part.type === "resource_link") return part.uri;
    return part.type === "resource" && "text" in part.resource ? part.resource.text : `[${part.type} left out]`;
  });
  return paragraphs(...parts) || JSON.stringify(structuredContent) || "";
}
