import { execa } from "execa";
import { Fault } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";

export interface ProcessOptions {
  cwd: string;
  env: Environment;
  timeoutMs: number;
  signal?: AbortSignal;
  /** Sees all output as it comes, however much there is. */
  onOutput?(chunk: Buffer): void;
}

export interface CommandResult {
  /** 124 after a time-out, as the `timeout` command has it. */
  exitCode: number;
  /** Standard output and error together. Of very long output, the start and the end. */
  output: string;
  timedOut: boolean;
}

const KEPT_BYTES = 512 * 1024;
/** How long to wait for the pipes once the command has ended, in case a process that left its group holds them. */
const DRAIN_MS = 250;

/** The one way to run a command: no terminal, no input, bounded output, and no child left behind. */
export async function runProcess([file = "", ...args]: string[], options: ProcessOptions): Promise<CommandResult> {
  const { cwd, env, timeoutMs, signal, onOutput } = options;
  signal?.throwIfAborted();
  const child = execa(file, args, {
    cwd,
    env,
    extendEnv: false,
    stdin: "ignore",
    buffer: false,
    detached: true,
    reject: false,
  });
  const kept = new Ends();
  for (const stream of [child.stdout, child.stderr]) {
    stream?.on("data", (chunk: Buffer) => {
      kept.add(chunk);
      onOutput?.(chunk);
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
  let timer = setTimeout(() => {
    timedOut = true;
    endGroup();
  }, timeoutMs);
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
  if (!child.pid) throw new Fault(`Cannot start ${file}: ${result.originalMessage}`);
  return { exitCode: timedOut ? 124 : (result.exitCode ?? 137), output: kept.text(), timedOut };
}

/** Keeps the first and the last bytes of a stream. */
class Ends {
  #head: Buffer[] = [];
  #tail: Buffer[] = [];
  #headBytes = 0;
  #tailBytes = 0;
  #dropped = 0;

  add(chunk: Buffer): void {
    if (this.#headBytes < KEPT_BYTES) {
      this.#head.push(chunk);
      this.#headBytes += chunk.length;
      return;
    }
    this.#tail.push(chunk);
    this.#tailBytes += chunk.length;
    while (this.#tailBytes > KEPT_BYTES) {
      const length = this.#tail.shift()?.length ?? 0;
      this.#tailBytes -= length;
      this.#dropped += length;
    }
  }

  text(): string {
    const gap = this.#dropped ? [Buffer.from(`\n[… ${this.#dropped} bytes cut …]\n`)] : [];
    return Buffer.concat([...this.#head, ...gap, ...this.#tail]).toString();
  }
}
