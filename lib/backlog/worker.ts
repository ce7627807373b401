import { once } from "node:events";
import path from "node:path";
import type { Job as Taken } from "bullmq";
import { Fault, Stop, UsageError } from "../base/errors.ts";
import type { RunEvent } from "../run/events.ts";
import { mergeSettings, type RunOptions, type Settings } from "../run/options.ts";
import { confined, within } from "../run/portable.ts";
import { Spend } from "../run/records.ts";
import { combine, type Supervisor } from "../run/supervisor.ts";
import { usageOf } from "../run/usage.ts";
import { type Loader, type Outcome, runJob, type Site, withoutRun } from "./job.ts";
import { Ledger, queuePause } from "./ledger.ts";
import type { Connection } from "./queue.ts";
import { type JobProgress, QueuedJob } from "./queue-runner.ts";
import { titleOfTask } from "./tasks.ts";

export interface WorkerPlan {
  connection: Connection;
  site: Site;
  concurrency: number;
  /** How long a job stays with a worker that has gone silent. */
  lockMs: number;
  /** This machine's options, which lie over those of each job. */
  options: RunOptions;
  load: Loader;
}

const MAX_STALLS = 10;
const STALL_CHECK_MS = 5000;

/** Takes jobs until the site's signal aborts, then hands those under way back to the queue. */
export async function work(plan: WorkerPlan): Promise<void> {
  const { connection, site, concurrency, lockMs } = plan;
  const { WaitingError } = await import("bullmq");
  const ledgers = new Map<string, Ledger>();
  const ledgerOf = (batch: string) => {
    const ledger = ledgers.get(batch) ?? new Ledger(connection, batch);
    ledgers.set(batch, ledger);
    return ledger;
  };
  const inHand = new Set<AbortController>();
  const worker = connection.worker(
    async (taken, token, lost) => {
      const halt = new AbortController();
      lost?.addEventListener("abort", () => halt.abort());
      if (site.signal.aborted) halt.abort();
      inHand.add(halt);
      try {
        const outcome = await attempt({ ...plan, site: { ...site, signal: halt.signal } }, taken, ledgerOf);
        if (outcome) return outcome;
      } finally {
        inHand.delete(halt);
      }
      // A job that is lost is no longer ours to move.
      await taken.moveToWait(token).catch(() => {});
      throw new WaitingError();
    },
    {
      concurrency,
      lockDuration: lockMs,
      stalledInterval: Math.min(lockMs, STALL_CHECK_MS),
      maxStalledCount: MAX_STALLS,
    },
  );
  worker.on("error", (error) => site.observer.notice?.(connection.explain(error)));
  worker.on("drained", () => ledgers.clear());
  worker.on("lockRenewalFailed", (ids) => {
    for (const id of ids) worker.cancelJob(id);
  });
  if (!site.signal.aborted) await once(site.signal, "abort");
  for (const halt of inHand) halt.abort();
  await worker.close();
}

/** Returns nothing when the job should go back to the queue, and throws when BullMQ should retry it later. */
async function attempt(plan: WorkerPlan, taken: Taken, ledgerOf: (batch: string) => Ledger) {
  const { connection, site } = plan;
  const { observer, signal } = site;
  const queued = QueuedJob.safeParse(taken.data).data;
  if (!queued) throw new Fault("The job is damaged, or from a newer phasekit. Upgrade the workers.");
  observer.taken?.(queued.id, titleOfTask(queued.task));

  const progress: JobProgress = { phase: "", usage: usageOf([]) };
  let opened = false;
  const event = (id: string, happened: RunEvent) => {
    observer.event?.(id, happened);
    opened ||= happened.type === "start";
    if (happened.type === "usage") progress.usage = happened.usage;
    if (happened.type !== "step" || happened.depth > 0) return;
    progress.phase = happened.name;
    taken.updateProgress(progress).catch(() => {});
  };
  const ledger = queued.batch === undefined ? undefined : ledgerOf(queued.batch);
  const supervisor = combine(queuePause(connection, signal), holding(plan, taken), ledger && paying(ledger, site));
  const retry = queued.retry || taken.attemptsMade > 0;
  const outcome = await run(plan, { ...queued, retry }, { ...site, observer: { event } }, supervisor);
  const { status, reason } = outcome.result;
  observer.ended?.(outcome.result);

  if (status === "interrupted" && signal.aborted) return undefined;
  // Before the first step it is a last push of the worker that lost the job. Later, a person has taken the run.
  const overtaken = status === "interrupted" && !progress.phase;
  const failedNow = status === "failed" && (opened || outcome.stoppedAt === undefined);
  if ((overtaken || failedNow) && taken.attemptsMade + 1 < (taken.opts.attempts ?? 1)) throw new Fault(reason);
  return outcome;
}

async function run(
  { options, load }: WorkerPlan,
  job: QueuedJob,
  site: Site,
  supervisor: Supervisor,
): Promise<Outcome> {
  const inClone = (file: string) => {
    if (within(site.repo, file)) return path.resolve(site.repo, file);
    throw new UsageError(`The job names ${file}, which is outside the repository. Send it again with phasekit.`);
  };
  try {
    const { settings: sent } = confined(job.settings);
    const remembered: Settings = { stateRemote: "origin", ...sent, layer: sent.layer && inClone(sent.layer) };
    const settings = mergeSettings(remembered, options);
    const name = /^[\w-]+$/.test(job.workflow) ? job.workflow : inClone(job.workflow);
    const definition = await load(name, site.repo, settings);
    return await runJob(definition, { ...job, settings }, site, supervisor);
  } catch (error) {
    return withoutRun(job.id, job.workflow, site, error);
  }
}

/** Nothing is pushed or posted unless the queue says that the job is still this worker's. */
function holding({ connection, lockMs }: WorkerPlan, taken: Taken): Supervisor {
  return {
    async beforeDelivery() {
      if (await connection.patiently(() => taken.extendLock(taken.token ?? "", lockMs))) return;
      throw new Stop("interrupted", "This worker has lost the job.");
    },
  };
}

function paying(ledger: Ledger, { observer }: Site): Supervisor {
  const unpaid = () => observer.notice?.("A request could not be counted towards its batch's budget.");
  return {
    beforeRequest: () => ledger.check(),
    spent: (spend) => void ledger.append({ spend: Spend.parse(spend) }).catch(unpaid),
  };
}
