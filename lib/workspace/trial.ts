import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { writeAtomic } from "../base/files.ts";
import type { Workspace } from "./workspace.ts";

const Marker = z.object({ home: z.string(), tried: z.string() });
const markerOf = (workspace: Workspace) => path.join(workspace.stateDir, "trial.json");

export interface TrialOptions {
  /** The tree to run on. By default, the files as they are. */
  tree?: string;
  /** New files stay on disk, as what set-up installs must. They are still never delivered. */
  keepNew?: boolean;
  /** Tracked files whose changes stay, such as a lock file that set-up brought up to date. */
  keepChanged?(file: string): boolean;
}

/** Runs the project's commands in the worktree, then puts the files back, so nothing they leave is delivered. */
export function trial<T>(workspace: Workspace, options: TrialOptions, task: () => Promise<T>): Promise<T> {
  return workspace.exclusive(async () => {
    const home = await workspace.snapshot();
    const tried = options.tree ?? home;
    writeAtomic(markerOf(workspace), JSON.stringify({ home, tried }));
    const attempt = async () => {
      try {
        if (tried !== home) await workspace.restore(tried);
        return await task();
      } finally {
        await putBack(workspace, { home, tried }, options);
      }
    };
    const result = attempt();
    if (tried !== home) workspace.swap = Promise.allSettled([result]);
    return result;
  });
}

async function putBack(
  workspace: Workspace,
  { home, tried }: z.infer<typeof Marker>,
  { keepNew, keepChanged }: TrialOptions,
) {
  const left = await workspace.untracked(keepNew);
  // Excluded even when deleted, because an agent that runs the same command will leave them again.
  const inHome = new Set(left.length && tried !== home ? await workspace.trees.files(home) : []);
  workspace.exclude(left.filter((file) => !inHome.has(file)));
  if (!keepNew) for (const file of left) fs.removeSync(path.join(workspace.path, file));
  const changed = keepChanged ? await workspace.trees.changes(tried, await workspace.snapshot()) : [];
  const kept = changed.filter((change) => keepChanged?.(change.path));
  await workspace.restore(kept.length ? await workspace.trees.overlay(home, kept) : home);
  fs.rmSync(markerOf(workspace));
}

/**
 * Undoes a trial that a crash cut short. Edits to tracked files may be a person's, and stay. New files are
 * most likely the command's, and go. Everything as it was found stays reachable from `rescueRef`.
 */
export async function recoverFromTrial(workspace: Workspace, rescueRef: string): Promise<void> {
  const marker = Marker.safeParse(await fs.readJson(markerOf(workspace)).catch(() => undefined));
  if (!marker.success) return;
  const { home, tried } = marker.data;
  const { trees } = workspace;
  const found = await workspace.snapshot();
  const parent = await workspace.git.text(["rev-parse", "HEAD"]);
  await trees.keep(found, { parent, ref: rescueRef, message: "The worktree as it was found after a crash" });
  // No ref holds a trial's tree, so git may have collected it. Edits then cannot be told apart.
  const known = await trees.of(tried).catch(() => undefined);
  const edits = known ? await editsSince(workspace, marker.data, found) : [];
  await workspace.restore(await trees.overlay(home, edits));
  fs.rmSync(markerOf(workspace));
}

async function editsSince({ trees }: Workspace, { home, tried }: z.infer<typeof Marker>, found: string) {
  const swapped = new Set((await trees.changes(home, tried)).map((change) => change.path));
  return (await trees.changes(tried, found)).filter(({ status, path }) => status !== "added" && !swapped.has(path));
}
