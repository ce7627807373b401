import type { Readable } from "node:stream";
import { execa } from "execa";
import { Fault } from "../base/errors.ts";
import { findProgram } from "../base/paths.ts";
import type { Environment } from "../base/secrets.ts";
import { Ends } from "./ends.ts";

export interface ProcessOptions {
  cwd: string;
  env: Environment;
  timeoutMs: number;
  signal?: AbortSignal;
  /** Standard input, which is otherwise closed. */
  input?: string | Readable;
  /** The program ends by itself when we die, as bubblewrap does, or is too brief to need watching. */
  unwatched?: boolean;
  /** Sees all output as it comes, however much there is. */
  onOutput?(chunk: Buffer, stream: "stdout" | "stderr"): void;
}

export interface CommandResult {
  /** 124 after a time-out, as the `timeout` command has it. */
  exitCode: number;
  /** Standard output and error together. Of very long output, the start and the end. */
  output: string;
  timedOut: boolean;
}

/** How long to wait for the pipes once the command has ended, in case a process that left its group holds them. */
const DRAIN_MS = 250;
/** Node's timers overflow past this, and fire at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** Leaves a watcher in the group, on a pipe that closes however we die. `kill 0` ends its own group alone. */
const WATCHED = ["/bin/sh", "-c", '( (read _ <&3; kill -KILL 0) >/dev/null 2>&1 & ); exec "$@" 3<&-', "sh"];

/** The one way to run a command: no terminal, bounded time and output, and no child left behind. */
export async function runProcess(argv: string[], options: ProcessOptions): Promise<CommandResult> {
  const { timeoutMs, signal, onOutput } = options;
  signal?.throwIfAborted();
  const child = launch(argv, options);
  const kept = new Ends();
  for (const stream of ["stdout", "stderr"] as const) {
    child[stream]?.on("data", (chunk: Buffer) => {
      kept.add(chunk);
      onOutput?.(chunk, stream);
    });
  }
  const endGroup = () => {
    try {
      if (child.pid) process.kill(-child.pid, "SIGKILL");
    } catch {
      // The group has already ended.
    }
  };
  let timedOut = false;
  const expire = () => {
    timedOut = true;
    endGroup();
  };
  let timer = setTimeout(expire, Math.min(timeoutMs, LONGEST_TIMER_MS));
  signal?.addEventListener("abort", endGroup);
  child.once("exit", () => {
    endGroup();
    clearTimeout(timer);
    timer = setTimeout(() => setImmediate(() => child.stdout.destroy() && child.stderr.destroy()), DRAIN_MS);
  });
  const result = await child;
  clearTimeout(timer);
  signal?.removeEventListener("abort", endGroup);
  signal?.throwIfAborted();
  if (!child.pid) throw new Fault(`Cannot start ${argv[0]}: ${result.originalMessage}`);
  return { exitCode: timedOut ? 124 : (result.exitCode ?? 137), output: kept.text(), timedOut };
}

function launch([name = "", ...rest]: string[], { cwd, env, input, unwatched }: ProcessOptions) {
  const program = findProgram(name, env.PATH);
  if (!program) throw new Fault(`Cannot start ${name}: it is not on the PATH.`);
  const [file = "", ...args] = [...(unwatched ? [] : WATCHED), program, ...rest];
  const stdio = [input === undefined ? "ignore" : "pipe", "pipe", "pipe", unwatched ? "ignore" : "pipe"] as const;
  const child = execa(file, args, { cwd, env, stdio, extendEnv: false, buffer: false, detached: true, reject: false });
  // A program need not read its input.
  const stdin = child.stdin?.on("error", () => {});
  if (typeof input === "string") stdin?.end(input);
  else if (stdin) input?.pipe(stdin);
  return child;
}
