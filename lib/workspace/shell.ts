import path from "node:path";
import fs from "fs-extra";
import { Stop } from "../base/errors.ts";
import type { Environment, Secrets } from "../base/secrets.ts";
import { plain } from "../base/text.ts";
import { type CommandResult, runProcess } from "./process.ts";
import type { Confinement, Sandbox } from "./sandbox.ts";

export interface ShellSettings extends Confinement {
  sandbox: Sandbox;
  secrets: Secrets;
  /** Variables that children get although they look secret. */
  passEnv: readonly string[];
  /** Where the output of named commands is kept. */
  logDir: string;
  signal: AbortSignal;
}

export interface ShellOptions {
  timeoutSeconds?: number;
  env?: Environment;
  /** Set-up keeps the network, and the package manager's own configuration. */
  setup?: boolean;
  /** Keeps the output in the run's `logs/` folder, in a file with this name in it. */
  log?: string;
  onOutput?(chunk: Buffer): void;
}

const UNATTENDED = { CI: "1", NO_COLOR: "1", TERM: "dumb", PAGER: "cat", GIT_PAGER: "cat", GIT_TERMINAL_PROMPT: "0" };
const SHELL = fs.existsSync("/bin/bash") ? "/bin/bash" : "/bin/sh";

/** Runs everything that an agent can influence: its own commands, set-up, tests, gate commands and hooks. */
export class Shell {
  readonly sandbox: Sandbox;
  /** A folder that commands can write and we can read, at the same path on both sides. */
  readonly tmp: string;
  /** What commands get as their environment. */
  readonly env: Environment;
  readonly #settings: ShellSettings;
  readonly #closing = new AbortController();

  constructor(settings: ShellSettings) {
    const { sandbox, tmp, cache, secrets, passEnv, logDir } = settings;
    this.sandbox = sandbox;
    this.tmp = tmp;
    this.#settings = { ...settings, signal: AbortSignal.any([settings.signal, this.#closing.signal]) };
    for (const folder of [tmp, cache, logDir]) fs.ensureDirSync(folder);
    const caches = { TMPDIR: "/tmp", XDG_CACHE_HOME: cache, npm_config_cache: path.join(cache, "npm") };
    this.env = { ...secrets.childEnv(passEnv), ...UNATTENDED, ...(sandbox.name === "none" ? {} : caches) };
  }

  /** Ends the commands that are running, and refuses later ones. */
  close(): void {
    this.#closing.abort(new Stop("failed", "The run has ended."));
  }

  /** Runs a shell command in the worktree. Its output comes back without escape codes or secrets. */
  async run(command: string, options: ShellOptions = {}): Promise<CommandResult> {
    const { worktree, network, secrets, signal, logDir } = this.#settings;
    const confinement = { ...this.#settings, network: network || options.setup === true };
    const result = await runProcess(this.sandbox.wrap([SHELL, "-c", `exec 2>&1\n${command}`], confinement), {
      cwd: worktree,
      env: { ...this.env, ...options.env },
      timeoutMs: (options.timeoutSeconds ?? 600) * 1000,
      signal,
      onOutput: options.onOutput,
    });
    const output = secrets.mask(plain(result.output));
    if (options.log) {
      const name = `${String(fs.readdirSync(logDir).length + 1).padStart(3, "0")}-${options.log}.log`;
      fs.writeFileSync(path.join(logDir, name), `$ ${secrets.mask(command)}\n${output}\n[exit ${result.exitCode}]\n`);
    }
    return { ...result, output };
  }
}
