import { setMaxListeners } from "node:events";
import path from "node:path";
import { z } from "zod";
import { Fault, messageOf, UsageError } from "../base/errors.ts";
import { packageRoot } from "../base/files.ts";
import { backoffMs, wait } from "../base/retry.ts";
import { Secrets } from "../base/secrets.ts";
import type { Settings } from "../run/options.ts";
import { checkShareable, confined, within } from "../run/portable.ts";
import type { Definition } from "../workflow/definition.ts";
import { Job, Outcome, type Runner, type Site, Usage, type Work, withoutRun } from "./job.ts";
import { type Caps, Ledger } from "./ledger.ts";
import { connectQueue } from "./queue.ts";

/** What the queue holds. Paths start at the repository's root. */
export const QueuedJob = Job.extend({ version: z.literal(1), workflow: z.string(), batch: z.string().optional() });
export type QueuedJob = z.infer<typeof QueuedJob>;

export const JobProgress = z.object({ phase: z.string(), usage: Usage });
export type JobProgress = z.infer<typeof JobProgress>;

const KEPT = { age: 7 * 24 * 3600 };
const POLL_MS = 500;
const MAX_POLLS_A_SECOND = 50;

/** BullMQ refuses a job's id that is a number, as a run's can be. */
const jobIdOf = (run: string) => `run-${run}`;

/** Sends jobs to the workers, and waits for what comes of them. An interruption leaves them in the queue. */
export async function queueRunner(work: Work, address: string, batch?: { id: string; caps: Caps }): Promise<Runner> {
  const { definition, repository, site, settings } = work;
  const { repo, env, signal, observer } = site;
  const common = {
    version: 1,
    workflow: nameOf(definition, repo),
    settings: portable(settings, site),
    batch: batch?.id,
  };
  const connection = await connectQueue(address, repository, env);
  const { jobs, patiently } = connection;
  const ledger = batch && new Ledger(connection, batch.id);
  await ledger?.open(batch?.caps ?? {}).catch(async (error: unknown) => {
    await connection.close();
    throw error;
  });
  const backoff = { type: "exponential", delay: backoffMs(env) * 20 };
  const policy = { attempts: 3, backoff, removeOnComplete: KEPT, removeOnFail: KEPT };
  const secrets = new Secrets(env);
  setMaxListeners(0, signal);
  let open = 0;

  const tell = (error: unknown) => {
    if (!signal.aborted) observer.notice?.(messageOf(error));
    return null;
  };
  // Some hosted servers do not list their clients.
  if ((await jobs.getWorkersCount().catch(() => undefined)) === 0)
    observer.notice?.(
      `No worker has joined for ${connection.label}. Jobs wait until "phasekit worker" runs in a clone.`,
    );

  async function send(job: Job): Promise<void> {
    const earlier = await jobs.getJob(jobIdOf(job.id));
    if (earlier?.finishedOn && Outcome.safeParse(earlier.returnvalue).data?.result.status !== "succeeded")
      await earlier.remove();
    // BullMQ ignores a job whose id it already has.
    await jobs.add("run", JSON.parse(secrets.stringify({ ...job, ...common })), { ...policy, jobId: jobIdOf(job.id) });
  }

  async function outcomeOf(id: string): Promise<Outcome> {
    for (let shown = ""; ; await wait(Math.max(POLL_MS, (open * 1000) / MAX_POLLS_A_SECOND), signal)) {
      // The job goes on whether or not we can see it, so an outage is sat out.
      const job = await patiently(() => jobs.getJob(jobIdOf(id)), signal).catch(tell);
      if (job === null) continue;
      if (!job) throw new Fault("Its job was removed from the queue.");
      if (job.finishedOn && !job.returnvalue) throw new Fault(`No worker could run it: ${job.failedReason}`);
      if (job.finishedOn) return Outcome.parse(job.returnvalue);
      const progress = JobProgress.safeParse(job.progress).data;
      if (!progress || progress.phase === shown) continue;
      shown = progress.phase;
      observer.event?.(id, { type: "usage", usage: progress.usage });
      observer.event?.(id, { type: "step", key: shown, name: shown, depth: 0, attempt: 1 });
    }
  }

  return {
    where: `on the workers for ${connection.label}`,
    async run(job) {
      open++;
      try {
        signal.throwIfAborted();
        await patiently(() => send(job), signal);
        return await outcomeOf(job.id);
      } catch (error) {
        return withoutRun(job.id, definition.name, site, error);
      } finally {
        open--;
      }
    },
    async close(finished) {
      if (finished) await ledger?.remove().catch(() => {});
      await connection.close();
    },
  };
}

/** How a worker finds the script: by its path in the repository, or by the name of a built-in one. */
function nameOf({ name, file = "" }: Definition, repo: string): string {
  if (["workflows", "dist/workflows"].includes(path.relative(packageRoot, path.dirname(file)))) return name;
  const relative = within(repo, file);
  if (relative) return relative;
  throw new UsageError(`Workers cannot load ${file}, which is outside the repository. Commit it there.`);
}

function portable(given: Settings, { repo, observer }: Site): Settings {
  checkShareable(given, "the queue");
  const { settings, withheld } = confined(given);
  const layer = settings.layer && within(repo, settings.layer);
  if (settings.layer && !layer) {
    throw new UsageError(`The layer ${settings.layer} is outside the repository. Give --layer to each worker instead.`);
  }
  if (withheld.length) observer.notice?.(`A job cannot set ${withheld.join(" or ")}. Give that to each worker.`);
  return { ...settings, layer };
}
