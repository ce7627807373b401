import os from "node:os";
import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { readText, writeAtomic } from "../../base/files.ts";
import type { Environment } from "../../base/secrets.ts";
import { paragraphs } from "../../base/text.ts";
import {
  type AgentCli,
  BRIDGE,
  BRIDGE_TOKEN,
  hasFullShell,
  type Launch,
  NO_TOKENS,
  type Sighting,
  type Totals,
  tokensLess,
} from "./cli.ts";
import { strictSchema } from "./strict-schema.ts";

const BRIDGE_CALL_SECONDS = 6 * 3600;
/** Each of these is a way to act that the phase's permissions do not cover. */
const FEATURES_OFF = [
  "hooks",
  "plugins",
  "apps",
  "multi_agent",
  "browser_use",
  "computer_use",
  "image_generation",
  "view_image",
  "skill_mcp_dependency_install",
  "shell_snapshot",
  "unbounded_connection_retries",
];

const count = z.number().default(0);
const Item = z.object({
  type: z.string(),
  text: z.string().optional(),
  command: z.string().optional(),
  tool: z.string().optional(),
  changes: z.array(z.object({ path: z.string() })).optional(),
});
const Event = z.discriminatedUnion("type", [
  z.object({ type: z.literal("thread.started"), thread_id: z.string() }),
  z.object({ type: z.enum(["item.started", "item.completed"]), item: Item }),
  z.object({
    type: z.literal("turn.completed"),
    usage: z.object({
      input_tokens: count,
      output_tokens: count,
      cached_input_tokens: count,
      cache_write_input_tokens: count,
    }),
  }),
  z.object({ type: z.literal("turn.failed"), error: z.object({ message: z.string() }) }),
]);

export const cli: AgentCli = {
  keys: () => /^(OPENAI|CODEX)_/,
  provider: "openai",
  lostSession: /no rollout found/i,
  // It reads through its shell, so without one it reads through us.
  ownTools: (tools, policy) => {
    const own = hasFullShell(policy) ? ["read", "search", "list", "edit", "write", "shell"] : ["edit", "write"];
    return tools.filter((tool) => own.includes(tool));
  },
  command,
  reader,
};

function command({ run, modelId, session, system, schema, headers, tools, bridge, dir }: Launch) {
  const { env, settings, workspace, shell } = run.parts;
  const writing = settings.sandbox === "off" ? "danger-full-access" : "workspace-write";
  const strict = strictSchema(schema);
  const schemaFile = path.join(dir, "schema.json");
  if (strict) writeAtomic(schemaFile, JSON.stringify(strict));
  const untrusted = { trust_level: "untrusted" };
  // Its commands get what ours do, such as the package caches that set-up filled.
  const added = Object.entries(shell.env).filter(([name, value]) => value !== undefined && value !== env[name]);
  const temporary = { TMPDIR: shell.tmp, TMP: shell.tmp, TEMP: shell.tmp };
  const caches = shell.sandbox.name === "none" ? [] : [shell.env.XDG_CACHE_HOME];
  const config = {
    approval_policy: "never",
    web_search: "disabled",
    developer_instructions: paragraphs(
      system,
      `To submit, end with a message that is only the JSON of your result. Its schema: ${JSON.stringify(schema)}`,
    ),
    // Nothing in the worktree is configuration: not `.codex/`, its skills or its AGENTS.md.
    projects: { [run.worktree]: untrusted, [workspace.repository.root]: untrusted },
    project_doc_max_bytes: 0,
    "skills.include_instructions": false,
    "agents.enabled": false,
    ...Object.fromEntries(FEATURES_OFF.map((feature) => [`features.${feature}`, false])),
    "features.shell_tool": tools.includes("shell"),
    "shell_environment_policy.exclude": ["OPENAI_*", "CODEX_*", BRIDGE_TOKEN],
    "shell_environment_policy.set": { ...Object.fromEntries(added), ...temporary },
    // All of /tmp would be writable otherwise, and a checkout may be there.
    sandbox_workspace_write: {
      network_access: settings.network !== "off",
      writable_roots: caches,
      exclude_slash_tmp: true,
    },
    mcp_servers: {
      ...Object.fromEntries(usersServers(env).map((name) => [name, { enabled: false }])),
      ...(bridge && { [BRIDGE]: bridgeServer(bridge) }),
    },
    ...(env.OPENAI_BASE_URL && gateway(env, headers)),
  };
  const argv = [
    ...["exec", "--json", "-s", tools.length ? writing : "read-only", "--ignore-rules"],
    ...Object.entries(config).flatMap(([key, value]) => ["-c", `${key}=${toml(value)}`]),
    ...(strict ? ["--output-schema", schemaFile] : []),
    ...(modelId ? ["--model", modelId] : []),
    ...(session ? ["resume", session] : []),
    "-",
  ];
  return { argv, env: temporary };
}

function bridgeServer(url: string) {
  const calls = { default_tools_approval_mode: "approve", tool_timeout_sec: BRIDGE_CALL_SECONDS };
  return { url, bearer_token_env_var: BRIDGE_TOKEN, required: true, ...calls };
}

/** Only a provider of one's own can be given headers. */
function gateway(env: Environment, http_headers: Record<string, string>) {
  const key = ["CODEX_API_KEY", "OPENAI_API_KEY"].find((name) => env[name]);
  const provider = { name: BRIDGE, base_url: env.OPENAI_BASE_URL, http_headers, ...(key && { env_key: key }) };
  return { model_provider: BRIDGE, model_providers: { [BRIDGE]: provider } };
}

/** The servers of the user's `config.toml`, which a phase has not named. */
function usersServers(env: Environment): string[] {
  const file = path.join(env.CODEX_HOME ?? path.join(env.HOME ?? os.homedir(), ".codex"), "config.toml");
  const text = fs.existsSync(file) ? readText(file) : "";
  const [, listed = ""] = /^\[mcp_servers\]$(.*?)(?=^\[|(?!.))/ms.exec(text) ?? [];
  const names = [...text.matchAll(/^\s*\[?mcp_servers\.["']?([\w-]+)/gm), ...listed.matchAll(/^["']?([\w-]+)/gm)];
  return names.map(([, name = ""]) => name);
}

function toml(value: unknown): string {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return JSON.stringify(value);
  return `{${Object.entries(value).map(([key, inner]) => `${JSON.stringify(key)}=${toml(inner)}`)}}`;
}

function reader(before: Totals): (line: unknown) => Sighting {
  let text = "";
  // It does not count requests, so they are estimated: one for each call, and one for the answer.
  let requests = 1;
  return (line) => {
    const event = Event.safeParse(line).data;
    if (!event) return {};
    if (event.type === "thread.started") return { session: event.thread_id };
    if (event.type === "turn.failed") return { failure: event.error.message };
    if (event.type === "turn.completed") {
      const { input_tokens: input, output_tokens: output, ...cache } = event.usage;
      const tokens = {
        input,
        output,
        cacheRead: cache.cached_input_tokens,
        cacheWrite: cache.cache_write_input_tokens,
      };
      return {
        answer: text,
        used: { requests, tokens: tokensLess(tokens, before.tokens ?? NO_TOKENS), totals: { tokens } },
      };
    }
    const { type, command: ran, tool, changes } = event.item;
    if (type === "agent_message") text = event.item.text ?? "";
    const action = ran ?? (changes && `edit ${changes.map((change) => change.path).join(" ")}`);
    if (!(action || tool) || event.type === "item.started") return { action };
    requests++;
    return { goesOn: true };
  };
}
