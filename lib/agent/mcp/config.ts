import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { fieldOf, messageOf, UsageError } from "../../base/errors.ts";
import { readText } from "../../base/files.ts";
import { type Environment, isSecretName, type Secrets } from "../../base/secrets.ts";
import { didYouMean } from "../../base/text.ts";

const Values = z.record(z.string(), z.coerce.string()).default({});
const Stdio = z.object({
  type: z.literal("stdio").default("stdio"),
  command: z.string().min(1),
  args: z.array(z.coerce.string()).default([]),
  env: Values,
});
const Remote = z.object({
  type: z.enum(["http", "streamable-http", "sse"]).default("http"),
  url: z.string(),
  headers: Values,
});
export type Server = z.infer<typeof Stdio> | z.infer<typeof Remote>;

const VARIABLE = /\$\{(\w+)(?::-([^}]*))?\}/g;
/** A long value with no slash in front and no spaces is taken for a credential, whatever its variable is called. */
const OPAQUE = /^(?!\/|\w+:\/\/)\S{16,}$/;

export const mcpFile = (root: string) => path.join(root, ".mcp.json");

/** The servers of the project's `.mcp.json`, each as it is written. */
export function readServers(root: string): Record<string, unknown> {
  const file = mcpFile(root);
  if (!fs.existsSync(file)) throw new UsageError(`A phase names an MCP server, but there is no ${file}. Add it there.`);
  const text = readText(file);
  try {
    const content: unknown = JSON.parse(text);
    return z.record(z.string(), z.unknown()).parse(fieldOf(content, "mcpServers") ?? content);
  } catch (error) {
    // The parser quotes the file, and the file may hold a key.
    const place = /position \d+/.exec(messageOf(error))?.[0];
    throw new UsageError(
      `${file} is not valid JSON${place ? ` at ${place}` : ""}. It must be { "mcpServers": { … } }.`,
    );
  }
}

export function parseServer(root: string, name: string): Server {
  const servers = readServers(root);
  if (!Object.hasOwn(servers, name))
    throw new UsageError(
      `There is no MCP server "${name}" in ${mcpFile(root)}.${didYouMean(name, Object.keys(servers))}`,
    );
  const parsed = (fieldOf(servers[name], "url") === undefined ? Stdio : Remote).safeParse(servers[name]);
  if (parsed.success) return parsed.data;
  throw new UsageError(`${mcpFile(root)}: the server "${name}" is not valid.\n${z.prettifyError(parsed.error)}`);
}

/** One server with its `${VAR}` and `${VAR:-default}` filled in. The secrets that it is given are added to `secrets`. */
export function resolveServer(root: string, name: string, env: Environment, secrets: Secrets): Server {
  const expand = (text: string) =>
    text.replace(VARIABLE, (_, variable: string, fallback?: string) => {
      const value = env[variable] || (fallback ?? env[variable]);
      if (value === undefined)
        throw new UsageError(`The MCP server "${name}" needs the variable ${variable}. Set it, or give it a default.`);
      if (OPAQUE.test(value)) secrets.add(value);
      return value;
    });
  const written = JSON.stringify(parseServer(root, name));
  const server: Server = JSON.parse(written, (_, value) => (typeof value === "string" ? expand(value) : value));

  const given = server.type === "stdio" ? server.env : server.headers;
  for (const [key, value] of Object.entries(given)) {
    if (isSecretName(key.replaceAll("-", "_"))) secrets.add(value.replace(/^(Bearer|Basic|Token) /i, ""));
  }
  for (const text of server.type === "stdio" ? [...server.args, ...Object.values(given)] : [server.url])
    secrets.addUrl(text);
  return server;
}
