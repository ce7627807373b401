import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { type Environment, Secrets } from "../base/secrets.ts";
import { lastCheckpoint } from "../run/run.ts";
import { openRepository } from "../workspace/repository.ts";
import { Trees } from "../workspace/trees.ts";
import type { StoredRun } from "./stored.ts";

const savedAt = (run: StoredRun) => path.join(run.dir, "change.diff");

/** What a run had changed by its last checkpoint. `undefined` when git has lost it and no copy was saved. */
export async function diffOf(run: StoredRun, env: Environment): Promise<string | undefined> {
  try {
    const { git } = await openRepository(run.header.repo, env);
    const diff = await new Trees(git, run.dir).diff(run.header.baseCommit, lastCheckpoint(run.records));
    return new Secrets(env).mask(diff);
  } catch {
    return fs.readFile(savedAt(run), "utf8").catch(() => undefined);
  }
}

/** Keeps the diff in the run's folder, for when its checkpoints are gone. */
export async function saveDiff(run: StoredRun, env: Environment): Promise<void> {
  const diff = await diffOf(run, env);
  if (diff) writeAtomic(savedAt(run), diff, 0o600);
}
