import os from "node:os";
import path from "node:path";
import { UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";

/** The folder for all of phasekit's state, outside any repository. */
export function stateHome(env: Environment): string {
  if (env.PHASEKIT_HOME) return path.resolve(env.PHASEKIT_HOME);
  const home = env.HOME ?? os.homedir();
  const usual = process.platform === "darwin" ? "Library/Application Support" : ".local/state";
  return path.join(env.XDG_STATE_HOME || path.join(home, usual), "phasekit");
}

export function runPlaces(env: Environment, id: string) {
  if (!/^\w[\w-]*$/.test(id)) throw new UsageError(`"${id}" is not a run id. "phasekit runs" lists them.`);
  const home = stateHome(env);
  return {
    dir: path.join(home, "runs", id),
    worktree: path.join(home, "worktrees", id),
    tmp: path.join(home, "tmp", id),
  };
}
