// The programs that are timed, and the project that they work on.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { rgPath } from "@vscode/ripgrep";
import { call, submit } from "../../lib/testing/script.ts";
import { put } from "../support/scratch.ts";
import { timeSession } from "./session.ts";

export const BIN = fileURLToPath(new URL("../../dist/lib/cli/bin.js", import.meta.url));
export const REQUEST = "Count up in src/counter.js";
const ONE_AGENT = fileURLToPath(new URL("one-agent.mjs", import.meta.url));
const COUNTER = "src/counter.js";
const MODEL = "claude-sonnet-5-5";
const KEY = "benchmark-key-0000";

/** A repository of `files` small files, with a home and a state folder of its own. */
export function makeProject(parent, files) {
  const root = fs.mkdtempSync(path.join(parent, "project-"));
  const repo = path.join(root, "repo");
  const env = { PATH: process.env.PATH, HOME: path.join(root, "home"), PHASEKIT_HOME: path.join(root, "state") };
  put(env.HOME, { ".gitconfig": "[user]\nname = Bench\nemail = bench@example.invalid\n[gc]\nauto = 0\n" });
  put(repo, { "package.json": '{ "scripts": { "test": "node --test" } }\n', [COUNTER]: "export const count = 0;\n" });
  for (let n = 2; n < files; n++)
    put(repo, { [`src/part-${n % 100}/file-${n}.js`]: `export const value${n} = ${n};\n` });
  const git = (...args) => execFileSync("git", args, { cwd: repo, env, stdio: "pipe" });
  git("init", "-b", "main");
  git("add", "--all");
  git("commit", "--quiet", "-m", "Start");
  return { repo, env, git };
}

/** `count` calls that cycle through read, search, edit and shell, as `tools` spells them. */
function cycle(count, tools) {
  return Array.from({ length: count }, (_, index) => {
    const round = index >> 2;
    return tools(`count = ${round};`, `count = ${round + 1};`)[index % 4];
  });
}

export function runPhasekit({ repo, env }, workflow, replies) {
  const argv = [BIN, "run", workflow, "--sandbox", "require", "--model", `anthropic/${MODEL}`, REQUEST];
  const launch = (url) => ({ argv, cwd: repo, env: { ...env, ANTHROPIC_API_KEY: KEY, ANTHROPIC_BASE_URL: url } });
  return timeSession(launch, replies);
}

export function runOneAgent(project, calls) {
  return runPhasekit(project, ONE_AGENT, [...calls, submit({ summary: "Done." })]);
}

export function phasekitTurns(project, count) {
  const calls = cycle(count, (old_string, new_string) => [
    call("read", { path: COUNTER }),
    call("search", { pattern: "count =" }),
    call("edit", { path: COUNTER, old_string, new_string }),
    call("shell", { command: `cat ${COUNTER}` }),
  ]);
  return runOneAgent(project, calls);
}

/** `bin` is pi's command. It works in the checkout itself, which is put back afterwards. */
export async function piTurns(bin, { repo, env, git }, count) {
  const calls = cycle(count, (oldText, newText) => [
    call("read", { path: COUNTER }),
    call("grep", { pattern: "count =" }),
    call("edit", { path: COUNTER, edits: [{ oldText, newText }] }),
    call("bash", { command: `cat ${COUNTER}` }),
  ]);
  const launch = (baseUrl) => {
    const bench = { baseUrl, api: "anthropic-messages", apiKey: KEY, models: [{ id: MODEL }] };
    put(env.HOME, { ".pi/agent/models.json": JSON.stringify({ providers: { bench } }) });
    return {
      argv: [fs.realpathSync(bin), "--model", `bench/${MODEL}`, "--tools", "read,grep,edit,bash", "-p", REQUEST],
      cwd: repo,
      env: { HOME: env.HOME, PATH: `${path.dirname(rgPath)}:${env.PATH}`, PI_OFFLINE: "1", PI_TELEMETRY: "0" },
    };
  };
  const measured = await timeSession(launch, [...calls, { text: "Done." }]);
  git("checkout", "--", ".");
  return measured;
}
