import { z } from "zod";
import { fieldOf } from "../../base/errors.ts";
import { isSecretName } from "../../base/secrets.ts";
import { claudeFolder, jsonAt } from "../../layer/skills/places.ts";
import type { Tokens } from "../../models/model.ts";
import { type AgentCli, BRIDGE, BRIDGE_TOKEN, hasFullShell, type Launch, type Sighting, type Totals } from "./cli.ts";

const TOOLS: Record<string, string> = {
  read: "Read",
  search: "Grep",
  list: "Glob",
  edit: "Edit",
  write: "Write",
  shell: "Bash",
};
const BRIDGE_CALL_MS = 6 * 3600_000;

/** `--restricted` leaves out every settings file. These of the user's own say how to reach a model, and allow nothing. */
const UserSettings = z.object({
  env: z.record(z.string(), z.coerce.string()).optional(),
  model: z.string().optional(),
  apiKeyHelper: z.string().optional(),
  awsAuthRefresh: z.string().optional(),
  awsCredentialExport: z.string().optional(),
});

const count = z
  .number()
  .nullish()
  .transform((value) => value ?? 0);
const Usage = z.object({
  input_tokens: count,
  output_tokens: count,
  cache_read_input_tokens: count,
  cache_creation_input_tokens: count,
});
const Call = z.object({ type: z.literal("tool_use"), name: z.string(), input: z.record(z.string(), z.unknown()) });
const Event = z.discriminatedUnion("type", [
  z.object({ type: z.literal("system"), session_id: z.string().optional(), status: z.unknown().optional() }),
  z.object({ type: z.literal("assistant"), message: z.object({ content: z.array(z.unknown()) }) }),
  z.object({
    type: z.literal("stream_event"),
    event: z.object({ message: z.object({ model: z.string(), usage: Usage }).optional(), usage: Usage.optional() }),
  }),
  z.object({
    type: z.literal("result"),
    session_id: z.string().optional(),
    is_error: z.boolean().optional(),
    result: z.string().optional(),
    errors: z.array(z.string()).optional(),
    structured_output: z.unknown().optional(),
    num_turns: count,
    usage: Usage.prefault({}),
    total_cost_usd: z.number().optional(),
    permission_denials: z.array(z.object({ tool_name: z.string() })).default([]),
  }),
]);

export const cli: AgentCli = {
  keys: (env) => (env.CLAUDE_CODE_USE_BEDROCK ? /^(ANTHROPIC|CLAUDE|AWS)_/ : /^(ANTHROPIC|CLAUDE)_/),
  provider: "anthropic",
  lostSession: /No conversation found/i,
  ownTools: (tools, policy) => tools.filter((tool) => tool in TOOLS && (tool !== "shell" || hasFullShell(policy))),
  command,
  reader,
};

function command({ run, modelId, session, system, schema, headers, tools, bridge, shell }: Launch) {
  const { env: own = {}, ...settings } =
    UserSettings.safeParse(jsonAt(claudeFolder(run.parts.env), "settings.json")).data ?? {};
  for (const [name, value] of Object.entries(own)) if (isSecretName(name)) run.parts.secrets.add(value);
  const names = tools.map((tool) => TOOLS[tool]);
  const server = { type: "http", url: bridge, headers: { authorization: `Bearer \${${BRIDGE_TOKEN}}` } };
  const argv = [
    ...["-p", "--output-format", "stream-json", "--verbose", "--include-partial-messages"],
    ...["--restricted", "--strict-mcp-config", "--disable-slash-commands", "--permission-mode", "dontAsk"],
    ...["--tools", names.join(","), "--allowedTools", [...names, `mcp__${BRIDGE}`].join(",")],
    ...["--settings", JSON.stringify({ ...settings, disableAllHooks: true })],
    ...(bridge ? ["--mcp-config", JSON.stringify({ mcpServers: { [BRIDGE]: server } })] : []),
    ...["--append-system-prompt", `${system}\n\nTo submit, call StructuredOutput.`],
    ...["--json-schema", JSON.stringify(schema)],
    ...(modelId ? ["--model", modelId] : []),
    ...(session ? ["--resume", session] : []),
  ];
  const earlier = own.ANTHROPIC_CUSTOM_HEADERS ?? run.parts.env.ANTHROPIC_CUSTOM_HEADERS;
  const lines = [earlier, ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`)];
  const env = {
    ...own,
    ANTHROPIC_CUSTOM_HEADERS: lines.filter(Boolean).join("\n"),
    // Its Bash tool gets our sandbox, and none of the keys. It notes each command's folder in its temporary one.
    ...(tools.includes("shell") && { CLAUDE_CODE_SHELL_PREFIX: shell, CLAUDE_CODE_TMPDIR: run.parts.shell.tmp }),
    // Our prompts hold the project's rules as the base has them. The worktree's are whatever an agent left.
    CLAUDE_CODE_DISABLE_CLAUDE_MDS: "1",
    CLAUDE_CODE_DISABLE_AUTO_MEMORY: "1",
    MCP_TOOL_TIMEOUT: String(BRIDGE_CALL_MS),
  };
  return { argv, env };
}

function reader(before: Totals): (line: unknown) => Sighting {
  let begun: { model: string; usage: z.infer<typeof Usage> } | undefined;
  let answered = 0;
  return (line) => {
    const event = Event.safeParse(line).data;
    if (!event) return {};
    if (event.type === "system") return { session: event.session_id, goesOn: event.status === "requesting" };
    if (event.type === "assistant") return { action: event.message.content.map(actionOf).find(Boolean) };
    if (event.type === "stream_event") {
      // A request's input is counted as it starts, and its output as it ends.
      begun = event.event.message ?? begun;
      if (!begun || !event.event.usage) return {};
      answered++;
      const tokens = tokensOf({ ...begun.usage, output_tokens: event.event.usage.output_tokens });
      return { request: { model: begun.model, tokens } };
    }
    const { total_cost_usd: total, usage, result, errors } = event;
    const tokens = tokensOf(usage);
    // The cost is that of the whole session, unless the session was started anew.
    const costUsd = total !== undefined && total >= (before.costUsd ?? 0) ? total - (before.costUsd ?? 0) : total;
    const requests = answered || (tokens.input && event.num_turns);
    return {
      session: event.session_id,
      used: { requests, tokens, costUsd, totals: total ? { costUsd: total } : before },
      denied: [...new Set(event.permission_denials.map(({ tool_name }) => tool_name))].join(", "),
      // It can end well without structured output.
      ...(event.is_error
        ? { failure: result || errors?.join(" ") || String(fieldOf(line, "subtype")) }
        : { answer: event.structured_output ?? result ?? "" }),
    };
  };
}

function actionOf(block: unknown): string | undefined {
  const call = Call.safeParse(block).data;
  // Calls over the bridge are shown as we answer them.
  if (!call || !Object.values(TOOLS).includes(call.name)) return undefined;
  return `${call.name} ${Object.values(call.input).find((value) => typeof value === "string") ?? ""}`;
}

function tokensOf(usage: z.infer<typeof Usage>): Tokens {
  const [cacheRead, cacheWrite] = [usage.cache_read_input_tokens, usage.cache_creation_input_tokens];
  return { input: usage.input_tokens + cacheRead + cacheWrite, output: usage.output_tokens, cacheRead, cacheWrite };
}
