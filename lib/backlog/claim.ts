import { randomBytes } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";
import { codeOf } from "../base/errors.ts";
import { backoffMs } from "../base/retry.ts";
import type { Environment } from "../base/secrets.ts";
import { stateHome } from "../run/home.ts";
import type { Git } from "../workspace/git.ts";
import { pushHidden } from "../workspace/hidden-ref.ts";

const SIGNATURE = Object.fromEntries(
  ["AUTHOR", "COMMITTER"].flatMap((role) => [
    [`GIT_${role}_NAME`, "phasekit"],
    [`GIT_${role}_EMAIL`, "phasekit@localhost"],
    [`GIT_${role}_DATE`, "@0 +0000"],
  ]),
);

/** The name of the watchers that use this state folder. It is made once. */
export function watcherName(env: Environment): string {
  const file = path.join(stateHome(env), "watch", "name");
  const draft = `${file}-${process.pid}`;
  fs.outputFileSync(draft, randomBytes(4).toString("hex"));
  try {
    fs.linkSync(draft, file);
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  } finally {
    fs.rmSync(draft);
  }
  return fs.readFileSync(file, "utf8");
}

export interface Claim {
  issue: number;
  run: string;
  watcher: string;
}

/**
 * Whether the issue is this watcher's. A claim is a ref on `origin`, which git lets only the first create.
 * Its commit depends on nothing but the claim, so the owner can push it again after a restart, and no other can.
 */
export async function claim(git: Git, { issue, run, watcher }: Claim, env: Environment, gitEnv: Environment) {
  const tree = await git.text(["mktree"], { input: "" });
  const input = `Run ${run} belongs to the watcher ${watcher}\n`;
  const commit = await git.text(["commit-tree", "--no-gpg-sign", tree], { env: SIGNATURE, input });
  const ref = `refs/phasekit/issues/${issue}`;
  return pushHidden({ git, remote: "origin", ref, gitEnv, backoffMs: backoffMs(env) }, commit);
}
