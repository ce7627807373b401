import path from "node:path";
import { execa } from "execa";
import { Fault } from "../base/errors.ts";
import { searchPath } from "../base/paths.ts";
import { retry } from "../base/retry.ts";
import { type Environment, withoutUrlPasswords } from "../base/secrets.ts";
import { plain, truncate } from "../base/text.ts";
import { unblocked } from "./hazards.ts";

export interface GitOptions {
  input?: string | Buffer;
  env?: Environment;
  signal?: AbortSignal;
  /** An exit code that is an answer, not a failure. */
  okExit?: number;
}

const SETTINGS = [
  // These calls run outside the sandbox, so nothing in a worktree may get to run through them.
  ...["core.hooksPath=/dev/null", "core.fsmonitor=false", "submodule.recurse=false"],
  ...["gc.auto=0", "maintenance.auto=false", "core.quotePath=false", "color.ui=false", "core.bigFileThreshold=32m"],
  // Tests need every file, and a snapshot must see every change, however the user's own checkout is tuned.
  ...["core.sparseCheckout=false", "core.splitIndex=false", "core.untrackedCache=false", "core.ignoreStat=false"],
  "core.safecrlf=false",
];
/** Set when we are started from a git hook, and wrong for any other repository. */
export const LOCATION = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|PREFIX)$/;
/** Another process holds a lock, or is half way through adding a worktree. */
const CONTENTION =
  /\.lock'?: File exists|could not lock|failed to read \S.*commondir|(Invalid path '.*|bad object )worktrees|shallow file has changed/i;
const TIMEOUT_MS = 10 * 60_000;

/** The one way to run git. Arguments never pass through a shell. */
export class Git {
  readonly dir: string;
  readonly #env: Environment;
  readonly #settings: string[];
  readonly #worktree?: string;

  /** `location` pins the git folder, work tree or index. `settings` are each `key=value`. */
  constructor(dir: string, env: Environment, location: Environment = {}, settings: readonly string[] = []) {
    this.dir = dir;
    const inherited = Object.fromEntries(Object.entries(env).filter(([name]) => !LOCATION.test(name)));
    const PATH = env.PATH && searchPath(env.PATH).join(path.delimiter);
    this.#env = { ...inherited, PATH, GIT_TERMINAL_PROMPT: "0", LC_ALL: "C", ...location };
    this.#settings = [...SETTINGS, ...settings].flatMap((setting) => ["-c", setting]);
    this.#worktree = location.GIT_WORK_TREE;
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
    return fieldsOf(await this.bytes(args, options));
  }

  /** Other runs share the repository, so a lock that one of them holds is waited for. */
  bytes(args: string[], options: GitOptions = {}): Promise<Buffer> {
    const judge = (error: unknown) => ({ retry: error instanceof Fault && CONTENTION.test(error.message) });
    const once = () => this.#spawn(args, options);
    const guarded = () => (this.#worktree ? unblocked(this.#worktree, once()) : once());
    return retry(guarded, { attempts: 8, baseMs: 30, judge, signal: options.signal });
  }

  async #spawn(args: string[], { input, env, signal, okExit = 0 }: GitOptions): Promise<Buffer> {
    // `git config` would report our settings as the user's, and it runs nothing.
    const settings = args[0] === "config" ? [] : this.#settings;
    const result = await execa("git", [...settings, ...args], {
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
    signal?.throwIfAborted();
    if (result.code === "ENOENT") throw new Fault(`Cannot run git in ${this.dir}. Check that both exist.`);
    const said = Buffer.from(result.stderr ?? []).toString() || result.shortMessage || "";
    const command = args.find((word) => /^[a-z][a-z-]*$/.test(word));
    throw new Fault(`git ${command} failed: ${truncate(withoutUrlPasswords(plain(said)).trim(), 4000)}`);
  }
}

/** The output of a command that was given `-z`. */
export function fieldsOf(output: Buffer): string[] {
  return output.toString().split("\0").slice(0, -1);
}
