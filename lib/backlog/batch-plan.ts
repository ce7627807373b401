import path from "node:path";
import { z } from "zod";
import { UsageError } from "../base/errors.ts";
import { mergeSettings, type Settings } from "../run/options.ts";
import { openRepository, type Repository } from "../workspace/repository.ts";
import type { BatchOptions } from "./batch.ts";
import { BatchFile, newBatchId, readBatch } from "./batch-file.ts";
import { forgeOf, isAsked } from "./checks.ts";
import type { Host, Site, Work } from "./job.ts";
import { hasPassword } from "./queue.ts";
import { type BatchTask, readTasks } from "./tasks.ts";

export const DEFAULT_CONCURRENCY = 4;

export interface Planned extends Work {
  batch: BatchFile;
  /** The queue's address. */
  queue?: string;
}

/** What the batch remembers, with the options laid over it. Nothing is written yet. */
export async function planBatch(options: BatchOptions, host: Host): Promise<Planned> {
  const env = options.env ?? process.env;
  const stored = options.resume === undefined ? undefined : readBatch(env, options.resume);
  if (stored) checkSameBatch(stored, options);
  const repository = await openRepository(options.repo ?? stored?.repo ?? ".", env);
  const signal = AbortSignal.any(options.signal ? [options.signal] : []);
  const site = { repo: repository.root, env, signal, observer: host.observer };
  const layer = options.layer && path.resolve(options.layer);
  const { runBudget: budget, onEvent: _, ...ofRuns } = options;
  const settings = mergeSettings(stored?.settings ?? {}, { ...ofRuns, layer, budget, maxTokens: undefined });
  const workflow = stored?.workflow ?? located(options.workflow ?? "sdlc");
  const definition = await host.load(workflow, repository.root, settings);
  const queue = options.queue ?? stored?.queue?.address;
  if (queue !== undefined && options.concurrency !== undefined)
    site.observer.notice?.("With a queue, each worker's own --concurrency is what counts.");

  const parsed = BatchFile.safeParse({
    version: 1,
    id: stored?.id ?? newBatchId(),
    repo: repository.root,
    workflow,
    settings,
    tasks: stored?.tasks ?? (await tasksOf(options, repository, site, settings)),
    concurrency: options.concurrency ?? stored?.concurrency ?? DEFAULT_CONCURRENCY,
    caps: { budget: options.budget ?? stored?.caps.budget, maxTokens: options.maxTokens ?? stored?.caps.maxTokens },
    queue: queue === undefined ? undefined : { address: hasPassword(queue) ? undefined : queue },
  });
  if (!parsed.success) throw new UsageError(`The options are not valid:\n${z.prettifyError(parsed.error)}`);
  return { batch: parsed.data, definition, repository, site, settings, queue };
}

/** A path must hold from any folder that the batch is resumed in. */
function located(workflow: string): string {
  return path.extname(workflow) ? path.resolve(workflow) : workflow;
}

async function tasksOf(
  options: BatchOptions,
  repository: Repository,
  site: Site,
  settings: Settings,
): Promise<BatchTask[]> {
  const { tasks, label, type, base } = options;
  if ((tasks === undefined) === !label)
    throw new UsageError("A batch needs one source of tasks. Pass --tasks <file> or --label <name>.");
  const found = tasks === undefined ? [] : readTasks(tasks);
  if (label) {
    const forge = await forgeOf(repository, site, settings);
    for (const { number } of await forge.labelled(label))
      if (await isAsked(forge, number, label, (text) => site.observer.notice?.(text))) found.push({ issue: number });
  }
  return found.map((task) => ({ ...(type && { type }), ...(base && { base }), ...task }));
}

/** The command that started a batch may be given again with `--resume`. Its tasks are not read again. */
function checkSameBatch({ id, workflow, queue }: BatchFile, options: BatchOptions): void {
  if (options.workflow !== undefined && located(options.workflow) !== workflow)
    throw new UsageError(`Batch ${id} runs ${workflow}. Leave --workflow out, or start a new batch.`);
  if (!queue && options.queue !== undefined)
    throw new UsageError(`Batch ${id} began on this machine, and cannot move to a queue. Leave --queue out.`);
  if (queue && !queue.address && options.queue === undefined)
    throw new UsageError(
      `Batch ${id} is in a queue whose address has a password, which is not kept. Pass --queue again.`,
    );
}
