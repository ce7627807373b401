import { Fault } from "../../base/errors.ts";
import { retry, wait } from "../../base/retry.ts";
import { counted, oneLine, plain, truncate } from "../../base/text.ts";
import type { Check, Comment } from "../../forges/forge.ts";
import type { Run } from "../../run/run.ts";
import type { Delivery } from "../deploy.ts";
import type { Options } from "./options.ts";

export interface Watched {
  checks: (Omit<Check, "log"> & { log?: string })[];
  /** Only those that no earlier call has reported. */
  comments: Comment[];
  /** Someone closed the pull request without merging it. */
  closed: boolean;
}

/** CI takes a moment to start, so "no checks" is believed only after this many looks. */
const LOOKS_FOR_FIRST_CHECK = 8;
/** Whether the pull request was closed, and what people say, is asked only this rarely, to spare the rate limit. */
const LOOKS_FOR_PEOPLE = 4;
const MAX_LOGS = 5;
const LOG_LINES = 200;
const LINE_CHARS = 1000;
/** More would not fit in one problem. The rest come with the next call. */
const MAX_COMMENTS = 20;

/** Waits for the checks of the delivered commit, then reads the logs of failed ones and the new comments. */
export async function watch(
  run: Run,
  { commit, pullRequest: { number } }: Delivery,
  options: Options,
): Promise<Watched> {
  if (number === undefined) return { checks: [], comments: [], closed: false };
  const checks = await settledChecks(run, number, commit, options);
  const failed = checks.filter(({ state }) => state === "failed");
  const { state, comments } = await newComments(
    run,
    number,
    failed.length ? { ...options, reviewMinutes: 0 } : options,
  );
  const withLog = async ({ log, ...check }: Check, wanted: boolean) => ({
    ...check,
    name: oneLine(check.name, 100),
    log: wanted && log ? excerpt(run, await log().catch(unreadable)) : undefined,
  });
  const read = checks.map((check) => withLog(check, failed.slice(0, MAX_LOGS).includes(check)));
  return { checks: await Promise.all(read), comments, closed: state === "closed" };
}

async function settledChecks(run: Run, pull: number, commit: string, options: Options): Promise<Check[]> {
  const { forge, emit } = run.parts;
  const deadline = Date.now() + options.timeoutMinutes * 60_000;
  let before: string | undefined;
  for (let looks = 1; ; looks++) {
    const checks = await look(run, options, () => forge.checks(pull, commit));
    const pending = checks.filter(({ state }) => state === "pending").length;
    const now = checks
      .map(({ name, state }) => `${name} ${state}`)
      .sort()
      .join("\n");
    const started = checks.some(({ state }) => state !== "skipped") || looks >= LOOKS_FOR_FIRST_CHECK;
    // A quick check can pass before a slow one is even listed, so two looks must agree.
    if ((started && !pending && now === before) || Date.now() >= deadline) return checks;
    if (looks % LOOKS_FOR_PEOPLE === 0) {
      const { state } = await look(run, options, () => forge.pull(String(pull)));
      if (state === "closed") return checks;
    }
    if (now !== before) emit({ type: "action", text: `Waiting for ${pending ? counted(pending, "check") : "checks"}` });
    before = now;
    await pause(run, options.intervalSeconds, deadline);
  }
}

async function newComments(run: Run, pull: number, options: Options) {
  const { forge, emit } = run.parts;
  const deadline = Date.now() + options.reviewMinutes * 60_000;
  const seen = new Set(run.artifacts<Watched>("checks").flatMap(({ comments }) => comments.map(({ id }) => id)));
  if (options.reviewMinutes) emit({ type: "action", text: "Waiting for review comments" });
  for (;;) {
    const { state } = await look(run, options, () => forge.pull(String(pull)));
    const all = state === "open" ? await look(run, options, () => forge.reviewComments(pull)) : [];
    const comments = all.filter(({ id }) => !seen.has(id)).slice(0, MAX_COMMENTS);
    if (comments.length || state !== "open" || Date.now() >= deadline) return { state, comments };
    await pause(run, LOOKS_FOR_PEOPLE * options.intervalSeconds, deadline);
  }
}

/** Over a long wait the forge may well be down for a minute, which is no reason to end the run. */
function look<T>(run: Run, { intervalSeconds }: Options, ask: () => Promise<T>): Promise<T> {
  run.steps.checkAlive();
  const judge = (error: unknown) => ({ retry: error instanceof Fault });
  return retry(ask, { attempts: 4, baseMs: intervalSeconds * 1000, judge, signal: run.parts.signal });
}

function pause(run: Run, seconds: number, deadline: number): Promise<void> {
  return wait(Math.max(Math.min(seconds * 1000, deadline - Date.now()), 0), run.parts.signal);
}

/** A red check is worth reporting even without its log. */
function unreadable(error: unknown): string {
  if (!(error instanceof Fault)) throw error;
  return `The log could not be read. ${error.message}`;
}

/** The last lines of some output. Secrets are masked before anything is cut, so that no half of one is left. */
export function excerpt(run: Run, output: string): string {
  const lines = run.parts.secrets
    .mask(plain(output.replace(/\r+\n?/g, "\n")))
    .trim()
    .split("\n");
  return lines
    .slice(-LOG_LINES)
    .map((line) => truncate(line, LINE_CHARS))
    .join("\n");
}
