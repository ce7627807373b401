import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { explain, Stop, UsageError } from "../base/errors.ts";
import { type Environment, Secrets } from "../base/secrets.ts";
import { truncate } from "../base/text.ts";
import { standing } from "../run/by-hand.ts";
import type { RunEvent } from "../run/events.ts";
import { runPlaces } from "../run/home.ts";
import { hasJournal, readJournal } from "../run/journal.ts";
import { type RunOptions, Settings } from "../run/options.ts";
import { type RecordOf, Status } from "../run/records.ts";
import type { Reopening, Supervisor } from "../run/supervisor.ts";
import { usageOf } from "../run/usage.ts";
import type { Definition } from "../workflow/definition.ts";
import { execute } from "../workflow/execute.ts";
import type { RunResult } from "../workflow/result.ts";
import type { Repository } from "../workspace/repository.ts";
import { BatchTask } from "./tasks.ts";

/** A run that is to be started, or gone on with, by whoever gets it. */
export const Job = z.object({
  id: z.string(),
  task: BatchTask,
  settings: Settings,
  /** Whether a run that failed, or that a cap stopped, goes on. */
  retry: z.boolean(),
  /** A person's answer. It holds only for the stop that they saw, at `stoppedAt`. */
  answer: z
    .object({ stoppedAt: z.number(), note: z.string().optional(), decision: z.enum(["approve", "reject"]).optional() })
    .optional(),
});
export type Job = z.infer<typeof Job>;

const MAX_HANDOVER_CHARS = 20_000;

const amount = z.number();
export const Usage = z.object({
  requests: amount,
  inputTokens: amount,
  outputTokens: amount,
  costUsd: amount.nullable(),
});

const Result: z.ZodType<RunResult> = z.looseObject({
  id: z.string(),
  workflow: z.string(),
  status: Status,
  reason: z.string().optional(),
  branch: z.string(),
  dir: z.string(),
  worktree: z.string(),
  pullRequest: z
    .object({ title: z.string(), body: z.string(), url: z.string().optional(), number: z.number().optional() })
    .optional(),
  usage: Usage,
});

export const Outcome = z.object({
  result: Result,
  /** When the run last stopped. Absent when there is no run. */
  stoppedAt: z.number().optional(),
  /** The run is over for good, although it did not succeed. */
  closed: z.boolean().optional(),
  /** What the run wrote for the person whom it stopped for. */
  handover: z.string().optional(),
  /** There is no run, because of a bad request or option. */
  refused: z.boolean().optional(),
});
export type Outcome = z.infer<typeof Outcome>;

/** Hears how jobs are doing. */
export interface Observer {
  taken?(id: string, title: string): void;
  event?(id: string, event: RunEvent): void;
  ended?(result: RunResult): void;
  notice?(text: string): void;
}

/** Where jobs are run, or sent from. */
export interface Site {
  repo: string;
  env: Environment;
  signal: AbortSignal;
  observer: Observer;
}

/** Finds a workflow by its name, in the layer or built in, or by its script's path. */
export type Loader = (name: string, repo: string, settings: Settings) => Promise<Definition>;

/** What a batch or a watcher gets from the command, or the function, that it runs in. */
export interface Host {
  load: Loader;
  observer: Observer;
  began?(id: string, how: string): void;
}

/** What all the jobs of a batch or a watcher have in common. */
export interface Work {
  definition: Definition;
  repository: Repository;
  site: Site;
  settings: Settings;
}

/** Takes each job as far as it goes, here or on a worker. A job's troubles are in its outcome. */
export interface Runner {
  /** Where that is, for people. */
  where: string;
  run(job: Job): Promise<Outcome>;
  /** `finished` says that no job will be sent again. */
  close(finished?: boolean): Promise<void>;
}

export async function runJob(definition: Definition, job: Job, site: Site, given: Supervisor): Promise<Outcome> {
  const { repo, env, signal, observer } = site;
  const { id, task, settings } = job;
  try {
    if (!hasJournal(runPlaces(env, id).dir)) signal.throwIfAborted();
    const supervisor: Supervisor = {
      ...given,
      beforeStart: () => given.beforeRequest?.(),
      reopen: (stop) => (stop && signal.aborted ? undefined : reopening(job, stop)),
    };
    const onEvent = (event: RunEvent) => observer.event?.(id, event);
    const options = { ...(settings as RunOptions), ...task, id, repo, env, signal, supervisor, onEvent };
    const result = await execute(definition, options);
    const { records } = readJournal(result.dir);
    const end = standing(records);
    return { result, stoppedAt: (end ?? records.at(-1))?.at, closed: end?.closed, handover: await handoverOf(result) };
  } catch (error) {
    return withoutRun(id, definition.name, site, error);
  }
}

async function handoverOf({ status, dir }: RunResult): Promise<string | undefined> {
  if (status !== "waiting" && status !== "escalated") return undefined;
  const file = path.join(dir, status === "waiting" ? "waiting.md" : "escalation.md");
  return truncate(await fs.readFile(file, "utf8").catch(() => ""), MAX_HANDOVER_CHARS, "head");
}

/** The outcome of a job that has no run to report on. */
export function withoutRun(id: string, workflow: string, { env, signal }: Site, thrown: unknown): Outcome {
  const error = signal.aborted ? new Stop("interrupted", "It was interrupted.") : thrown;
  const status = error instanceof Stop ? error.status : "failed";
  const reason = new Secrets(env).mask(explain(error));
  const result = { id, workflow, status, reason, branch: "", dir: "", worktree: "", usage: usageOf([]) };
  return { result, refused: error instanceof UsageError };
}

/** A run that stopped for a person stays stopped until one answers. */
function reopening({ retry, answer }: Job, stop?: RecordOf<"end">): Reopening | undefined {
  if (answer && answer.stoppedAt === stop?.at) return { note: answer.note, decision: answer.decision };
  const cutShort = !stop || stop.status === "interrupted";
  return cutShort || (retry && (stop.status === "failed" || stop.capped)) ? { unattended: true } : undefined;
}
