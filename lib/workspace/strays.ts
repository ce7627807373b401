import fs from "node:fs";

/** The variable that marks a run's commands, and all that they start. */
export const MARK = "PHASEKIT_SHELL";

/**
 * Ends the processes that left their command's group, as daemons do. Only a run without a sandbox has any,
 * and only Linux can tell them: by the mark that they inherited.
 */
export function endStrays(mark: string): void {
  const born = (pid: string) => Number(about(pid, "stat").split(") ").at(-1)?.split(" ")[19]);
  const ours = born("self");
  const pids = ours ? fs.readdirSync("/proc").filter((name) => /^\d+$/.test(name)) : [];
  for (const pid of pids.filter((other) => born(other) >= ours)) {
    try {
      if (about(pid, "environ").split("\0").includes(`${MARK}=${mark}`)) process.kill(Number(pid), "SIGKILL");
    } catch {
      // It has ended by itself.
    }
  }
}

function about(pid: string, file: string): string {
  try {
    return fs.readFileSync(`/proc/${pid}/${file}`, "latin1");
  } catch {
    return "";
  }
}
