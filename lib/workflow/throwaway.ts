import { randomBytes } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";
import { Fault, Stop } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import type { RunEvent } from "../run/events.ts";
import { runPlaces, stateHome } from "../run/home.ts";
import type { RunOptions } from "../run/options.ts";
import type { Run } from "../run/run.ts";
import { runProcess } from "../workspace/process.ts";
import { openRepository } from "../workspace/repository.ts";
import { removeRunRefs, removeWorktree } from "../workspace/worktree.ts";
import { execute } from "./execute.ts";

/** Gives `task` a folder that lasts as long as it does. It lies in the state folder, where real worktrees do. */
export async function withScratch<T>(env: Environment, task: (folder: string) => Promise<T>): Promise<T> {
  await fs.ensureDir(stateHome(env), 0o700);
  const folder = await fs.realpath(await fs.mkdtemp(path.join(stateHome(env), "scratch-")));
  try {
    return await task(folder);
  } finally {
    await fs.remove(folder).catch(async () => {
      // Go makes its module cache read-only.
      await runProcess(["chmod", "-R", "u+w", folder], { cwd: "/", env, timeoutMs: 60_000 });
      await fs.remove(folder);
    });
  }
}

/**
 * Gives `task` a real run, with its worktree and sandbox, and then removes every trace of it.
 * It needs no key and no forge, and its state is its own, so that no listing ever shows it.
 */
export function throwaway<T>(options: RunOptions & { env: Environment }, task: (run: Run) => Promise<T>): Promise<T> {
  return withScratch(options.env, async (home) => {
    const env = { ...options.env, PHASEKIT_HOME: home };
    const id = `throwaway-${randomBytes(4).toString("hex")}`;
    const repository = await openRepository(options.repo ?? ".", env);
    let outcome: Promise<T> | undefined;
    let branch: string | undefined;
    const script = (run: Run) => {
      outcome = task(run);
      return outcome;
    };
    const onEvent = (event: RunEvent) => {
      if (event.type === "start") branch = event.branch;
      options.onEvent?.(event);
    };
    try {
      const { status, reason = "" } = await execute(
        { name: "throwaway", launcher: "", tests: false, modelless: true, script },
        {
          ...options,
          id,
          env,
          onEvent,
          forge: options.forge ?? "local",
          supervisor: { hidden: [stateHome(options.env)] },
        },
      );
      if (status === "interrupted") throw new Stop(status, "Interrupted.");
      if (!outcome) throw new Fault(reason);
      return await outcome;
    } finally {
      await removeWorktree(repository, runPlaces(env, id).worktree);
      if (branch) await repository.git.attempt(["update-ref", "-d", `refs/heads/${branch}`]);
      await removeRunRefs(repository, id);
    }
  });
}
