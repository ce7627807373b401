import path from "node:path";
import fs from "fs-extra";
import { Fault } from "../../base/errors.ts";
import { writeAtomic } from "../../base/files.ts";
import type { Environment } from "../../base/secrets.ts";
import { digest, shellQuote, truncate } from "../../base/text.ts";
import { AGENT_CLIS, splitModel } from "../../models/providers.ts";
import type { Run } from "../../run/run.ts";
import { parseJson, startTalker } from "../../workspace/talker.ts";
import { runTool } from "../calls.ts";
import type { AgentJob } from "../job.ts";
import { headersOf } from "../requests.ts";
import type { Toolbox } from "../toolbox.ts";
import { jsonSchemaOf, MAX_RESULT_CHARS } from "../tools/tool.ts";
import { serveTools } from "./bridge.ts";
import { type AgentCli, BRIDGE, BRIDGE_TOKEN } from "./cli.ts";

/** Longer than any one command that it may be waiting for. */
const SILENCE_MS = 60 * 60_000;

export interface Start {
  job: AgentJob<unknown>;
  cli: AgentCli;
  toolbox: Toolbox;
  system: string;
  input: string;
  session?: string;
  /** Gets each JSON line that the CLI prints. What it throws ends the CLI. */
  onEvent(event: unknown): Promise<void>;
}

/** Runs a CLI once, to its end. The tools that it lacks are served to it for as long. */
export async function launch(run: Run, start: Start): Promise<{ exitCode?: number; stderr: string }> {
  const { job, cli, toolbox, session } = start;
  const { secrets, settings, env: all } = run.parts;
  const { provider, id: modelId } = splitModel(job.model);
  const dir = path.join(run.dir, "workspace", `cli-${digest(job.key, 8)}`);
  const shell = path.join(dir, "shell");
  const keys = Object.entries(all).filter(([name]) => cli.keys(all).test(name));
  const { CLAUDECODE: _nested, ...env } = { ...secrets.childEnv(settings.passEnv), ...Object.fromEntries(keys) };
  const halt = new AbortController();

  const allowed = toolbox.tools.filter(({ name }) => toolbox.policy.allowsTool(name));
  const names = allowed.map(({ name }) => name);
  const tools = cli.ownTools(names, toolbox.policy);
  // Its own way of reading stops at the worktree, and a skill's files lie outside.
  const served = allowed.filter(({ name }) => !tools.includes(name) || (name === "read" && names.includes("skill")));
  const bench = { run, policy: toolbox.policy, tools: served };
  const answer = async (name: string, input: unknown) => {
    try {
      const { text, outcome } = await runTool(bench, { id: "", name, input: JSON.stringify(input) });
      writeShell(run, shell, env);
      return { text: truncate(secrets.mask(text), MAX_RESULT_CHARS), failed: outcome !== "ok" };
    } catch (error) {
      halt.abort(error);
      return { text: "The run is stopping.", failed: true };
    }
  };
  writeShell(run, shell, env);
  const bridge = served.length ? await serveTools(served, answer) : undefined;
  try {
    // Codex does not show a model its MCP tools until it looks for them.
    const described = served.map(
      ({ name, parameters }) => `mcp__${BRIDGE}__${name}(${Object.keys(Object(parameters.properties))})`,
    );
    const where = `You also have these MCP tools: ${described.join(", ")}.`;
    const { argv, env: own } = cli.command({
      run,
      modelId,
      session,
      tools,
      dir,
      shell,
      bridge: bridge?.url,
      system: bridge ? `${start.system}\n\n${where}` : start.system,
      schema: jsonSchemaOf(job.call.schema),
      headers: headersOf(run, job),
    });
    const program = AGENT_CLIS[provider]?.program ?? provider;
    return await follow(run, start, [program, ...argv], { ...env, ...own, [BRIDGE_TOKEN]: bridge?.token }, halt);
  } finally {
    bridge?.close();
    await fs.remove(dir);
  }
}

async function follow(
  run: Run,
  { job, input, onEvent }: Start,
  argv: string[],
  env: Environment,
  halt: AbortController,
) {
  const { secrets } = run.parts;
  const signal = AbortSignal.any([run.parts.signal, halt.signal]);
  const child = startTalker(argv, { cwd: run.worktree, env, signal, input: secrets.mask(input) });
  const silent = new Fault(`${job.model} has said nothing for ${SILENCE_MS / 60_000} minutes. Resume to try again.`);
  const timer = setTimeout(() => halt.abort(silent), SILENCE_MS);
  const log = path.join(run.dir, "logs", `${job.key.replace(/\W+/g, "-").slice(-150)}.jsonl`);
  try {
    for await (const line of child.lines) {
      timer.refresh();
      if (!line.includes('"type":"stream_event"')) fs.appendFileSync(log, `${secrets.mask(line)}\n`);
      await onEvent(parseJson(line));
    }
    signal.throwIfAborted();
    return { exitCode: await child.ended, stderr: child.complaint() };
  } finally {
    clearTimeout(timer);
    await child.stop();
  }
}

/** A script that runs a command as our own shell tool would. It is written again when a skill shares its folder. */
function writeShell({ parts: { shell } }: Run, file: string, inherited: Environment): void {
  const variables = Object.entries(shell.env).flatMap(([name, value]) => {
    if (value === undefined || !/^[A-Za-z_]\w*$/.test(name)) return [];
    // By name where it can be, so that a value from --pass-env is not written down.
    return `${name}=${value === inherited[name] ? `"$${name}"` : shellQuote(value)}`;
  });
  const command = shell.confined(["bash", "--norc", "-c"]).map(shellQuote);
  writeAtomic(file, `#!/bin/sh\nexec env -i ${[...variables, ...command].join(" ")} "$1"\n`, 0o700);
}
