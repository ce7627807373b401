import fs from "fs-extra";
import { explain, Stop, UsageError } from "../base/errors.ts";
import { Secrets } from "../base/secrets.ts";
import { resumeCommand } from "../report/handover.ts";
import { CapReached, describeCaps } from "../run/budget.ts";
import { standing } from "../run/by-hand.ts";
import type { RunEvent } from "../run/events.ts";
import { runPlaces } from "../run/home.ts";
import { keepLessons } from "../run/lessons.ts";
import { modelFor, type RunOptions } from "../run/options.ts";
import { Paused } from "../run/pause.ts";
import type { Run } from "../run/run.ts";
import { spendsOf, usageOf } from "../run/usage.ts";
import type { Definition } from "./definition.ts";
import { handOver } from "./hand-over.ts";
import type { Call } from "./preflight.ts";
import { type Ending, type RunResult, resultOf } from "./result.ts";
import { reopenRun } from "./resume.ts";
import { closeSession, type Opened, openSession, saveEdits } from "./session.ts";
import { discardRun, startRun } from "./start.ts";

/** Starts or resumes a run, and takes its script as far as it goes. It throws only when there is no run to report on. */
export async function execute(definition: Definition, options: RunOptions): Promise<RunResult> {
  const env = options.env ?? process.env;
  const secrets = new Secrets(env);
  const halt = new AbortController();
  const interrupt = () => halt.abort(new Stop("interrupted", "The run was interrupted."));
  const emit = (event: RunEvent) => options.onEvent?.(JSON.parse(secrets.stringify(event)));
  const call = { definition, options, env, secrets, signal: halt.signal, emit };
  options.signal?.addEventListener("abort", interrupt);
  if (options.signal?.aborted) interrupt();
  try {
    const opened = (await reopenRun(call)) ?? (await startRun(call));
    const { header } = opened;
    if ("records" in opened)
      return resultOf(env, header, opened.records, standing(opened.records) ?? { status: "failed" });
    const ending = await session(call, opened, halt);
    return resultOf(env, header, opened.journal.records, ending);
  } finally {
    options.signal?.removeEventListener("abort", interrupt);
  }
}

async function session(call: Call, opened: Opened, halt: AbortController): Promise<Ending> {
  const { definition, env, emit, signal } = call;
  const { header, journal, settings, sandbox, resumed } = opened;
  const { dir, tmp } = runPlaces(env, header.id);
  let run: Run | undefined;
  try {
    emit({
      type: "start",
      id: header.id,
      branch: header.branch,
      dir,
      resumed,
      model: modelFor(settings) ?? "",
      caps: describeCaps(settings),
    });
    if (sandbox.warning) emit({ type: "notice", level: "warning", text: sandbox.warning });
    if (resumed) emit({ type: "usage", usage: usageOf(spendsOf(journal.records)) });
    run = await openSession(call, opened);
    await definition.script(run);
    run.steps.checkAlive();
    await run.steps.drain();
    return await finish(call, opened, run);
  } catch (thrown) {
    const error: unknown = signal.aborted ? signal.reason : thrown;
    // Requests under way are waited for, since they are paid for. Commands are not: a baseline can take long.
    if (!(error instanceof Stop)) run?.parts.shell.close();
    await run?.steps.drain();
    const untouched = !resumed && !spendsOf(journal.records).length;
    if (!(error instanceof UsageError && untouched))
      return await finish(call, opened, run, error ?? "The script threw nothing.");
    await discardRun(call, opened);
    throw error;
  } finally {
    halt.abort(new Stop("failed", "The run has ended."));
    await fs.remove(tmp).catch(() => {});
    journal.close();
    opened.unlock();
  }
}

/** Records how the session ended. When even that fails, as on a full disk, the run is still resumable. */
async function finish(call: Call, opened: Opened, run?: Run, error?: unknown): Promise<Ending> {
  const { definition, secrets, emit } = call;
  const { header, journal, repository } = opened;
  const ending = endingOf(error, secrets);
  const { status } = ending;
  const resume =
    error === undefined ? undefined : resumeCommand({ ...header, repo: repository.root }, definition.launcher, error);
  const attempt = async (task: () => unknown) => {
    try {
      await task();
    } catch (trouble) {
      emit({ type: "notice", level: "warning", text: explain(trouble) });
    }
  };
  if (run && error !== undefined) await attempt(() => saveEdits(run));
  if (run && error instanceof Stop && (status === "escalated" || status === "waiting"))
    await attempt(() => handOver(run, error, resume));
  if (run) await attempt(() => keepLessons(run));
  await attempt(async () => {
    journal.append({ type: "end", ...ending, byHand: definition.byHand });
    await closeSession(call, opened);
  });
  emit({ type: "end", status, resume });
  return ending;
}

function endingOf(error: unknown, secrets: Secrets): Ending {
  if (error === undefined) return { status: "succeeded" };
  return {
    status: error instanceof Stop ? error.status : "failed",
    reason: secrets.mask(explain(error)),
    closed: (error instanceof Paused && error.pause.closed) || undefined,
    capped: error instanceof CapReached || undefined,
  };
}
