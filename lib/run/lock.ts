import os from "node:os";
import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { codeOf, UsageError } from "../base/errors.ts";

const Holder = z.object({ pid: z.number(), host: z.string(), started: z.string() });
type Holder = z.infer<typeof Holder>;

/**
 * Takes a run's one lock, and returns what releases it. Locks are numbered, and only the highest counts:
 * taking over from a dead holder creates the next, which just one process can do.
 */
export function lockRun(dir: string): () => void {
  const folder = path.join(dir, "lock");
  fs.ensureDirSync(folder);
  const draft = path.join(folder, `draft-${process.pid}`);
  fs.writeJsonSync(draft, { pid: process.pid, host: os.hostname(), started: startOf(process.pid) });
  try {
    for (;;) {
      const { number, holder } = currentLock(dir);
      if (holder) {
        throw new UsageError(
          `Run ${path.basename(dir)} is already running, as process ${holder.pid}. Wait for it, or stop it first.`,
        );
      }
      const file = path.join(folder, String(number + 1));
      try {
        fs.linkSync(draft, file);
        return () => fs.existsSync(file) && fs.truncateSync(file);
      } catch (error) {
        if (codeOf(error) !== "EEXIST") throw error;
      }
    }
  } finally {
    fs.rmSync(draft);
  }
}

export function isRunning(dir: string): boolean {
  return currentLock(dir).holder !== undefined;
}

function currentLock(dir: string): { number: number; holder?: Holder } {
  const folder = path.join(dir, "lock");
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  const number = Math.max(0, ...names.map(Number).filter(Number.isInteger));
  const holder = number
    ? Holder.safeParse(fs.readJsonSync(path.join(folder, String(number)), { throws: false })).data
    : undefined;
  return { number, holder: holder && isAlive(holder) ? holder : undefined };
}

function isAlive({ pid, host, started }: Holder): boolean {
  // A state folder that moved to another machine or container left its holder behind.
  if (host !== os.hostname()) return false;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== "EPERM") return false;
  }
  return startOf(pid) === started;
}

/** On Linux, tells a process from a later one with the same id, across reboots too, and from its own zombie. */
function startOf(pid: number): string {
  try {
    const fields = fs.readFileSync(`/proc/${pid}/stat`, "utf8").split(") ").at(-1)?.split(" ") ?? [];
    const boot = fs.readFileSync("/proc/sys/kernel/random/boot_id", "utf8").trim();
    return fields[0] === "Z" ? "ended" : `${boot}:${fields[19]}`;
  } catch {
    return "";
  }
}
