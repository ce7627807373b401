import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { digest, fenced, truncate } from "../base/text.ts";
import { isLockFile, isManifest } from "../project/paths.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";

const SETUP_SECONDS = 1800;

/**
 * Runs set-up in the worktree, unless it has run there for these manifests. Returns what went wrong, as Markdown:
 * on the base that is a fault of the machine, and later it is the builder's to fix. Call it outside a `trial`.
 */
export async function ensureSetup(run: Run): Promise<string | undefined> {
  const { project, workspace, shell, header, emit } = run.parts;
  const command = project.setup;
  if (!command) return undefined;
  const manifests = async () =>
    (await workspace.trees.changes(header.baseCommit, await run.tree())).filter((change) => isManifest(change.path));
  const stampOf = (changes: unknown) => digest(JSON.stringify([command, changes]));
  const stampFile = path.join(workspace.stateDir, "setup");
  const changed = await manifests();
  if ((await fs.readFile(stampFile, "utf8").catch(() => "")) === stampOf(changed)) return undefined;

  emit({ type: "action", text: command });
  await fs.remove(stampFile);
  // A lock file that follows a changed manifest belongs to the change. One that set-up merely rewrote does not.
  const options = { keepNew: true, keepChanged: changed.length ? isLockFile : undefined };
  const result = await trial(workspace, options, () =>
    shell.run(command, { setup: true, timeoutSeconds: SETUP_SECONDS, log: "setup" }),
  );
  if (result.exitCode !== 0)
    return `Set-up (${command}) exited with ${result.exitCode}:\n\n${fenced(truncate(result.output, 8000, "tail"))}`;
  writeAtomic(stampFile, stampOf(await manifests()));
  return undefined;
}
