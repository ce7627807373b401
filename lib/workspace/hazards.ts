import { randomUUID } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";

const PATIENCE_MS = 2000;

/**
 * Waits for a program of ours that reads `root`. A named pipe there, in place of a file such as `.gitignore`, would
 * block it for ever. Pipes are looked for only when it is slow, so that the usual call costs nothing more.
 */
export async function unblocked<T>(root: string, task: Promise<T>): Promise<T> {
  let waiting = true;
  let timer: NodeJS.Timeout;
  const look = (patienceMs: number) => {
    timer = setTimeout(async () => {
      const found = await releasePipes(root, () => waiting);
      if (waiting) look(found ? PATIENCE_MS : patienceMs * 2);
    }, patienceMs);
  };
  look(PATIENCE_MS);
  return task.finally(() => {
    waiting = false;
    clearTimeout(timer);
  });
}

/** Removes each pipe that a reader waits on, and lets it read nothing. Returns whether there was one. */
async function releasePipes(folder: string, needed: () => boolean): Promise<boolean> {
  const entries = needed() ? await fs.readdir(folder, { withFileTypes: true }).catch(() => []) : [];
  let found = false;
  for (const entry of entries) {
    const file = path.join(folder, entry.name);
    if (entry.isDirectory()) found = (await releasePipes(file, needed)) || found;
    if (!entry.isFIFO()) continue;
    try {
      const fd = fs.openSync(file, fs.constants.O_WRONLY | fs.constants.O_NONBLOCK | fs.constants.O_NOFOLLOW);
      fs.rmSync(file);
      fs.closeSync(fd);
      found = true;
    } catch {
      // Nobody is reading it.
    }
  }
  return found;
}

/**
 * Makes a changed path fit to be indexed. Git would deliver a nested repository, such as `cargo new` makes, as a
 * bare link, so its `.git` moves to `attic`. Returns whether that happened, since there are then more files to see.
 */
export function tame(root: string, file: string, attic: string): boolean {
  const place = path.join(root, file);
  // Beyond a link, the path is not the worktree's. Git counts it as deleted.
  const parent = path.dirname(place);
  if (!fs.existsSync(place) || fs.realpathSync.native(parent) !== parent) return false;
  const found = fs.lstatSync(place);
  if (found.isFIFO() || found.isSocket()) fs.rmSync(place);
  const nested = path.join(place, ".git");
  if (!found.isDirectory() || !fs.lstatSync(nested, { throwIfNoEntry: false })) return false;
  fs.ensureDirSync(attic);
  fs.moveSync(nested, path.join(attic, `${path.basename(place)}-${randomUUID()}.git`));
  return true;
}
