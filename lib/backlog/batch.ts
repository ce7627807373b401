import fs from "fs-extra";
import { UsageError } from "../base/errors.ts";
import { counted } from "../base/text.ts";
import type { RunEvent } from "../run/events.ts";
import { runPlaces } from "../run/home.ts";
import { hasJournal, readJournal } from "../run/journal.ts";
import { isRunning, lockRun } from "../run/lock.ts";
import type { RunOptions } from "../run/options.ts";
import { Spend, type Status } from "../run/records.ts";
import { sharedBudget } from "../run/supervisor.ts";
import { spendsOf, type Usage } from "../run/usage.ts";
import type { RunResult } from "../workflow/result.ts";
import { batchDir, runId, writeBatch } from "./batch-file.ts";
import { type Planned, planBatch } from "./batch-plan.ts";
import { checkRuns } from "./checks.ts";
import type { Host, Outcome, Runner } from "./job.ts";
import { localRunner } from "./local-runner.ts";
import { queueRunner } from "./queue-runner.ts";
import { type BatchTask, titleOfTask } from "./tasks.ts";

type OfOneRun = "request" | "issue" | "file" | "note" | "approve" | "reject" | "ask" | "onEvent" | "id" | "supervisor";

/** The options of a run apply to each run, but `budget` and `maxTokens` cap them all together. */
export interface BatchOptions extends Omit<RunOptions, OfOneRun> {
  /** A JSON Lines file, or a list. */
  tasks?: string | readonly BatchTask[];
  /** Takes the open issues on which someone with write access has set this label. */
  label?: string;
  /** A workflow's name or a script's path. By default, `sdlc`. */
  workflow?: string;
  concurrency?: number;
  /** In dollars, for each run. */
  runBudget?: number;
  /** Sends the runs to workers: a `postgres://` or `redis://` URL, or `env:NAME`. */
  queue?: string;
  /** `run` is the id of the run that the event is from, and empty for a notice of the batch's own. */
  onEvent?(event: RunEvent, run: string): void;
}

export interface BatchResult {
  id: string;
  /** `succeeded` when every run did. */
  status: Status;
  /** In the order of the tasks. A task that never began has an empty `branch`, `dir` and `worktree`. */
  runs: RunResult[];
  usage: Usage;
}

/** `run` waits for a free place, takes one of `tasks` as far as it goes, and returns how it ended. */
export type BatchScript = (
  tasks: readonly BatchTask[],
  run: (task: BatchTask) => Promise<RunResult>,
) => Promise<unknown>;

const WORST_FIRST = ["interrupted", "failed", "escalated", "waiting"] as const;

/** Starts or resumes a batch. It throws only when no run has begun. */
export async function executeBatch(script: BatchScript, options: BatchOptions, host: Host): Promise<BatchResult> {
  const planned = await planBatch(options, host);
  const { batch, site } = planned;
  const dir = batchDir(site.env, batch.id);
  if (isRunning(dir)) throw new UsageError(`Batch ${batch.id} is already running. Wait for it, or stop it first.`);
  const runner = await openRunner(planned);
  let unlock = () => {};
  let finished = false;
  try {
    unlock = lockRun(dir);
    writeBatch(site.env, batch);
    host.began?.(batch.id, `${counted(batch.tasks.length, "task")} for ${planned.definition.name}, ${runner.where}`);
    const outcomes = await follow(script, planned, runner);
    const runs = outcomes.map(({ result }) => result);
    if (options.resume === undefined && outcomes.length && outcomes.every(({ refused }) => refused)) {
      finished = true;
      await fs.remove(dir);
      throw new UsageError(`No run could start. ${runs[0]?.reason}`);
    }
    const status = WORST_FIRST.find((bad) => runs.some((run) => run.status === bad)) ?? "succeeded";
    finished = status === "succeeded" && runs.length === batch.tasks.length;
    return { id: batch.id, status, runs, usage: totalOf(runs.map(({ usage }) => usage)) };
  } finally {
    unlock();
    await runner.close(finished);
  }
}

async function openRunner(planned: Planned): Promise<Runner> {
  const { batch, site, queue } = planned;
  if (queue !== undefined) return queueRunner(planned, queue, batch);
  await checkRuns(planned);
  const dirs = batch.tasks.map((_, index) => runPlaces(site.env, runId(batch, index)).dir).filter(hasJournal);
  // Parsing drops the text of each turn, which would otherwise stay in memory.
  const spends = dirs.flatMap((dir) => spendsOf(readJournal(dir).records).map((spend) => Spend.parse(spend)));
  return localRunner(planned, batch.concurrency, sharedBudget("The batch", batch.caps, spends));
}

/** Runs the script, and waits for every run that it began. */
async function follow(script: BatchScript, { batch, site }: Planned, runner: Runner): Promise<Outcome[]> {
  const { tasks, settings } = batch;
  const begun = new Map<BatchTask, Promise<Outcome>>();
  const begin = async (task: BatchTask) => {
    const job = { id: runId(batch, tasks.indexOf(task)), task, settings, retry: true };
    site.observer.taken?.(job.id, titleOfTask(task));
    const outcome = await runner.run(job);
    site.observer.ended?.(outcome.result);
    return outcome;
  };
  const run = async (task: BatchTask) => {
    if (!tasks.includes(task)) throw new UsageError("run() takes one of the batch's tasks, not a copy or a new one.");
    const outcome = begun.get(task) ?? begin(task);
    begun.set(task, outcome);
    return (await outcome).result;
  };
  try {
    await script([...tasks], run);
  } finally {
    await Promise.allSettled(begun.values());
  }
  return Promise.all(tasks.flatMap((task) => begun.get(task) ?? []));
}

function totalOf(usages: readonly Usage[]): Usage {
  const sum = (field: keyof Usage) => usages.reduce((total, usage) => total + (usage[field] ?? 0), 0);
  const priced = usages.every(({ costUsd }) => costUsd !== null);
  return {
    requests: sum("requests"),
    inputTokens: sum("inputTokens"),
    outputTokens: sum("outputTokens"),
    costUsd: priced ? Math.round(sum("costUsd") * 1e6) / 1e6 : null,
  };
}
