import { randomUUID } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";
import { Stop } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { realPath, resolveLinks } from "../base/paths.ts";
import type { Environment, Secrets } from "../base/secrets.ts";
import { digest, plain } from "../base/text.ts";
import { contentOf, withoutCredentials } from "./credentials.ts";
import { commandEnv, sandboxEnv, setupEnv } from "./environment.ts";
import { type CommandResult, type ProcessOptions, runProcess } from "./process.ts";
import { type Extras, type Places, Reach } from "./reach.ts";
import type { Sandbox } from "./sandbox.ts";
import { endStrays, MARK } from "./strays.ts";
import { withSetting } from "./workspace.ts";

export interface ShellSettings extends Omit<Places, "cache"> {
  sandbox: Sandbox;
  secrets: Secrets;
  network: boolean;
  /** Where the output of named commands is kept. */
  logDir: string;
  /** Aborted when the run ends. */
  signal: AbortSignal;
}

export interface ShellOptions extends Extras, Pick<ProcessOptions, "input" | "onOutput"> {
  timeoutSeconds?: number;
  env?: Environment;
  /** Keeps the output in the run's `logs/` folder, in a file with this name in it. */
  log?: string;
}

/** Bash reads `~/.bashrc` when its input is a socket, as Node's pipes are. */
const SHELL = fs.existsSync("/bin/bash") ? ["/bin/bash", "--norc", "-c"] : ["/bin/sh", "-c"];

/** Runs everything that an agent can influence: its own commands, set-up, tests, gate commands and hooks. */
export class Shell {
  readonly sandbox: Sandbox;
  /** A folder that commands can write and we can read, at the same path on both sides. */
  readonly tmp: string;
  /** What commands get as their environment. */
  readonly env: Environment;
  /** The folders outside the worktree that agents may read. */
  readonly shared = new Set<string>();
  readonly reach: Reach;
  readonly #settings: ShellSettings;
  /** What the sandbox adds to `env`. */
  readonly #redirects: Environment;
  readonly #closing = new AbortController();

  constructor(settings: ShellSettings) {
    const { sandbox, env, state, checkout, gitDir, secrets, passEnv, logDir, signal } = settings;
    // One cache a repository, so that a run cannot plant packages for another project.
    const cache = resolveLinks(path.join(state, "cache/packages", digest(gitDir)));
    // A link on the way to it might lie in a folder that commands cannot see.
    const tmp = resolveLinks(settings.tmp);
    for (const folder of [tmp, cache, logDir]) fs.ensureDirSync(folder);
    this.sandbox = sandbox;
    this.tmp = tmp;
    this.#settings = settings;
    this.reach = new Reach({ ...settings, cache }, secrets, path.join(path.dirname(logDir), "workspace/settings"));

    const mark = randomUUID();
    const privateTmp = sandbox.name === "bubblewrap" ? "/tmp" : tmp;
    this.#redirects = sandbox.name === "none" ? { [MARK]: mark } : sandboxEnv(env, cache, privateTmp);
    const usual = commandEnv(secrets, checkout, passEnv);
    // Git LFS writes to its store even for `git diff`, and the real one is read-only.
    const usesLfs = sandbox.name !== "none" && fs.existsSync(path.join(gitDir, "lfs"));
    const lfs = usesLfs && withSetting(usual, "lfs.storage", path.join(tmp, "lfs"));
    this.env = { ...usual, ...lfs, ...this.#redirects };
    if (sandbox.name === "none") this.#closing.signal.addEventListener("abort", () => endStrays(mark));
    signal.addEventListener("abort", () => this.#closing.abort(signal.reason));
    if (signal.aborted) this.#closing.abort(signal.reason);
  }

  /** Ends the commands that are running, and refuses later ones. */
  close(): void {
    this.#closing.abort(new Stop("failed", "The run has ended."));
  }

  /** Lets commands and the reading tools see a folder from now on, such as a skill's. */
  share(folder: string): void {
    const real = realPath(folder);
    if (real) this.shared.add(real);
  }

  /** The command line that runs `argv` in the sandbox. */
  confined(argv: string[], extras: Extras = {}): string[] {
    if (this.sandbox.name === "none") return argv;
    const network = this.#settings.network || extras.setup === true;
    const readable = [...this.shared, ...(extras.readable ?? [])];
    return this.sandbox.wrap(argv, { rules: this.reach.rules({ ...extras, readable }, network), network });
  }

  /** Runs a shell command in the worktree. Its output comes back without escape codes or secrets. */
  async run(command: string, options: ShellOptions = {}): Promise<CommandResult> {
    const { worktree, secrets, logDir } = this.#settings;
    const result = await runProcess(this.confined([...SHELL, `exec 2>&1; ${command}`], options), {
      cwd: worktree,
      env: { ...this.env, ...(options.setup && this.#setupEnv()), ...options.env },
      timeoutMs: (options.timeoutSeconds ?? 600) * 1000,
      signal: this.#closing.signal,
      unwatched: this.sandbox.name === "bubblewrap",
      input: options.input,
      onOutput: options.onOutput,
    });
    const output = secrets.mask(plain(result.output));
    if (options.log) {
      const name = `${String(fs.readdirSync(logDir).length + 1).padStart(3, "0")}-${options.log}.log`;
      fs.writeFileSync(path.join(logDir, name), `$ ${secrets.mask(command)}\n${output}\n[exit ${result.exitCode}]\n`);
    }
    return { ...result, output };
  }

  #setupEnv(): Environment {
    const { env, checkout, gitDir } = this.#settings;
    if (this.sandbox.name === "none") return setupEnv(env, checkout);
    // Install scripts often run `git config`, as husky does. They get a copy to write, since the real file is read-only.
    const GIT_CONFIG = path.join(this.tmp, "git-config");
    fs.removeSync(GIT_CONFIG);
    writeAtomic(GIT_CONFIG, withoutCredentials(contentOf(path.join(gitDir, "config"))));
    return { ...setupEnv(env, checkout), ...this.#redirects, GIT_CONFIG };
  }
}
