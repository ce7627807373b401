import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { digest, fenced, truncate } from "../base/text.ts";
import { copyIgnored } from "../project/copy.ts";
import { detectProject } from "../project/detect.ts";
import { buildProducts, isLockFile, isManifest } from "../project/paths.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";
import type { Workspace } from "../workspace/workspace.ts";

const SETUP_SECONDS = 1800;

/**
 * Runs set-up in the worktree, unless it has run there for these manifests. Returns what went wrong, as Markdown:
 * on the base that is a fault of the machine, and later it is the builder's to fix. Call it outside a `trial`.
 */
export async function ensureSetup(run: Run): Promise<string | undefined> {
  const { project, workspace, shell, header, settings, emit } = run.parts;
  await prepare(run);
  const manifests = async () =>
    (await workspace.trees.changes(header.baseCommit, await run.tree())).filter((change) => isManifest(change.path));
  const changed = await manifests();
  if (stamp(workspace, "setup").holds([project.setup, changed])) return undefined;

  // A first dependency calls for an install that the base did not need.
  const command = changed.length
    ? (await detectProject(workspace.trees, await run.tree(), settings)).setup
    : project.setup;
  if (!command) return undefined;
  emit({ type: "action", text: command });
  stamp(workspace, "setup").set(undefined);
  // A lock file that follows a changed manifest belongs to the change. One that set-up merely rewrote does not.
  const options = { keepNew: true, keepChanged: changed.length ? isLockFile : undefined };
  const { exitCode, timedOut, output } = await trial(workspace, options, async () => {
    const result = await shell.run(command, { setup: true, timeoutSeconds: SETUP_SECONDS, log: "setup" });
    if (changed.length) await adoptGoSums(workspace);
    return result;
  });
  if (exitCode !== 0) {
    const ending = timedOut ? `timed out after ${SETUP_SECONDS} seconds` : `exited with ${exitCode}`;
    return `Set-up (${command}) ${ending}:\n\n${fenced(truncate(output, 8000, "tail"))}`;
  }
  stamp(workspace, "setup").set([project.setup, await manifests()]);
  return undefined;
}

/** What a worktree needs once, before any command runs in it. */
async function prepare({ parts: { workspace, header, settings } }: Run): Promise<void> {
  const copy = settings.copy ?? [];
  if (stamp(workspace, "prepared").holds(copy)) return;
  await workspace.exclusive(async () => {
    workspace.exclude(buildProducts(await workspace.trees.files(header.baseCommit)));
    await copyIgnored(workspace, copy);
  });
  stamp(workspace, "prepared").set(copy);
}

/** Other new lock files are the project's choice to go without. A Go module does not build without its sums. */
async function adoptGoSums(workspace: Workspace): Promise<void> {
  const left = await workspace.untracked(true);
  workspace.exclude(left.filter((file) => path.basename(file) !== "go.sum"));
  await workspace.snapshot();
}

/** Remembers what a task was last done for, in this copy of the worktree. */
function stamp({ stateDir }: Workspace, task: string) {
  const file = path.join(stateDir, task);
  const textOf = (inputs: unknown) => digest(JSON.stringify([inputs]));
  return {
    holds: (inputs: unknown) => fs.existsSync(file) && fs.readFileSync(file, "utf8") === textOf(inputs),
    set: (inputs: unknown) => writeAtomic(file, textOf(inputs)),
  };
}
