import { randomBytes } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { fieldOf, UsageError } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { type Environment, Secrets } from "../base/secrets.ts";
import { stateHome } from "../run/home.ts";
import { Settings } from "../run/options.ts";
import { Caps } from "./ledger.ts";
import { BatchTask } from "./tasks.ts";

const VERSION = 1;

/** `batch.json`: what a batch was asked to do. How far it has got is in its runs' journals. */
export const BatchFile = z.object({
  version: z.literal(VERSION),
  id: z.string(),
  repo: z.string(),
  /** A name, or a script's full path. */
  workflow: z.string(),
  tasks: z.array(BatchTask),
  concurrency: z.int().positive(),
  caps: Caps,
  /** Of each run. */
  settings: Settings,
  /** Present when the batch went to a queue. An address with a password is not kept. */
  queue: z.object({ address: z.string().optional() }).optional(),
});
export type BatchFile = z.infer<typeof BatchFile>;

export function newBatchId(): string {
  return randomBytes(4).toString("hex");
}

export function runId({ id }: BatchFile, index: number): string {
  return `${id}-${index + 1}`;
}

export function batchDir(env: Environment, id: string): string {
  if (!/^\w[\w-]*$/.test(id)) throw new UsageError(`"${id}" is not a batch id. A batch prints its id when it starts.`);
  return path.join(stateHome(env), "batches", id);
}

export function readBatch(env: Environment, id: string): BatchFile {
  const file = path.join(batchDir(env, id), "batch.json");
  if (!fs.existsSync(file)) {
    throw new UsageError(
      `There is no batch ${id} in ${path.dirname(batchDir(env, id))}. To go on with one run, pass its id to its own workflow.`,
    );
  }
  const stored: unknown = fs.readJsonSync(file, { throws: false });
  if (Number(fieldOf(stored, "version")) > VERSION) throw new UsageError(`${file} is from a newer phasekit. Upgrade.`);
  const { data } = BatchFile.safeParse(stored);
  if (!data) throw new UsageError(`${file} is damaged. Resume its runs one by one: "phasekit runs" lists them.`);
  return data;
}

export function writeBatch(env: Environment, batch: BatchFile): void {
  writeAtomic(path.join(batchDir(env, batch.id), "batch.json"), `${new Secrets(env).stringify(batch)}\n`, 0o600);
}
