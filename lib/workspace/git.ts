import { execa } from "execa";
import { Fault } from "../base/errors.ts";
import { retry } from "../base/retry.ts";
import { type Environment, withoutUrlPasswords } from "../base/secrets.ts";
import { plain, truncate } from "../base/text.ts";

export interface GitOptions {
  input?: string | Buffer;
  env?: Environment;
  signal?: AbortSignal;
  /** An exit code that is an answer, not a failure. */
  okExit?: number;
}

/** These calls run outside the sandbox, so nothing in a worktree may get to run through them. */
const NO_PROGRAMS = ["core.hooksPath=/dev/null", "core.fsmonitor=false", "gc.auto=0", "maintenance.auto=false"];
const SETTINGS = [...NO_PROGRAMS, "core.quotePath=false", "color.ui=false"].flatMap((setting) => ["-c", setting]);
/** Set when we are started from a git hook, and wrong for any other repository. */
const LOCATION = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX)$/;
const CONTENTION = /\.lock'?: File exists|could not lock|failed to read \S.*commondir|Invalid path '.*worktrees/i;
const TIMEOUT_MS = 10 * 60_000;

/** The one way to run git. Arguments never pass through a shell. */
export class Git {
  readonly dir: string;
  readonly #env: Environment;

  /** `location` pins the git folder, work tree or index. */
  constructor(dir: string, env: Environment, location: Environment = {}) {
    this.dir = dir;
    const inherited = Object.entries(env).filter(([name]) => !LOCATION.test(name));
    this.#env = { ...Object.fromEntries(inherited), GIT_TERMINAL_PROMPT: "0", LC_ALL: "C", ...location };
  }

  /** Output without its last line break. */
  async text(args: string[], options?: GitOptions): Promise<string> {
    return (await this.bytes(args, options)).toString().replace(/\n$/, "");
  }

  /** For questions whose answer may be no. */
  attempt(args: string[], options?: GitOptions): Promise<string | undefined> {
    return this.text(args, options).catch(() => undefined);
  }

  /** For commands that were given `-z`. */
  async fields(args: string[], options?: GitOptions): Promise<string[]> {
    return (await this.bytes(args, options)).toString().split("\0").slice(0, -1);
  }

  /** Other runs share the repository, so a lock that one of them holds is waited for. */
  bytes(args: string[], options: GitOptions = {}): Promise<Buffer> {
    const judge = (error: unknown) => ({ retry: error instanceof Fault && CONTENTION.test(error.message) });
    return retry(() => this.#spawn(args, options), { attempts: 8, baseMs: 30, judge, signal: options.signal });
  }

  async #spawn(args: string[], { input, env, signal, okExit = 0 }: GitOptions): Promise<Buffer> {
    const result = await execa("git", [...SETTINGS, ...args], {
      cwd: this.dir,
      env: { ...this.#env, ...env },
      extendEnv: false,
      ...(input === undefined ? { stdin: "ignore" } : { input }),
      encoding: "buffer",
      stripFinalNewline: false,
      maxBuffer: 1024 ** 3,
      timeout: TIMEOUT_MS,
      cancelSignal: signal,
      reject: false,
    });
    if (!result.failed || result.exitCode === okExit)
      return Buffer.from(result.stdout.buffer, result.stdout.byteOffset, result.stdout.length);
    if (result.code === "ENOENT") throw new Fault(`Cannot run git in ${this.dir}. Check that both exist.`);
    const said = Buffer.from(result.stderr ?? []).toString() || result.shortMessage || "";
    throw new Fault(`git ${args[0]} failed: ${truncate(withoutUrlPasswords(plain(said)).trim(), 4000)}`);
  }
}
