import { Fault } from "../../base/errors.ts";
import { wait } from "../../base/retry.ts";
import { counted, oneLine, plain, truncate } from "../../base/text.ts";
import type { Check, Comment } from "../../forges/forge.ts";
import type { Run } from "../../run/run.ts";
import type { Delivery } from "../deploy.ts";

export interface Pace {
  timeoutMs: number;
  reviewMs: number;
  intervalMs: number;
}

export interface Watched {
  checks: (Omit<Check, "log"> & { log?: string })[];
  /** Only those that no earlier call has reported. */
  comments: Comment[];
  /** Someone closed the pull request without merging it. */
  closed: boolean;
}

/** CI takes a moment to start, so "no checks" is believed only after this many looks. */
const LOOKS_FOR_FIRST_CHECK = 8;
const MAX_LOGS = 5;
const LOG_LINES = 200;
const LINE_CHARS = 1000;
/** More would not fit in one problem. The rest come with the next call. */
const MAX_COMMENTS = 20;

/** Waits for the checks of the delivered commit, then reads the logs of failed ones and the new comments. */
export async function watch(run: Run, { commit, pullRequest: { number } }: Delivery, pace: Pace): Promise<Watched> {
  if (number === undefined) return { checks: [], comments: [], closed: false };
  const checks = await settledChecks(run, number, commit, pace);
  const failed = checks.filter(({ state }) => state === "failed");
  const { state, comments } = await newComments(run, number, failed.length ? { ...pace, reviewMs: 0 } : pace);
  const withLog = async ({ log, ...check }: Check, wanted: boolean) => ({
    ...check,
    name: oneLine(check.name, 100),
    log: wanted && log ? excerpt(run, await log().catch(unreadable)) : undefined,
  });
  const read = checks.map((check) => withLog(check, failed.slice(0, MAX_LOGS).includes(check)));
  return { checks: await Promise.all(read), comments, closed: state === "closed" };
}

async function settledChecks(
  run: Run,
  pull: number,
  commit: string,
  { timeoutMs, intervalMs }: Pace,
): Promise<Check[]> {
  const { forge, signal, emit } = run.parts;
  const deadline = Date.now() + timeoutMs;
  let before = "";
  for (let looks = 1; ; looks++) {
    run.steps.checkAlive();
    const checks = await forge.checks(pull, commit);
    const pending = checks.filter(({ state }) => state === "pending").length;
    const now = checks
      .map(({ name, state }) => `${name} ${state}`)
      .sort()
      .join("\n");
    // A quick check can pass before a slow one is even listed, so two looks must agree.
    const started = checks.some(({ state }) => state !== "skipped") || looks >= LOOKS_FOR_FIRST_CHECK;
    if ((started && !pending && now === before) || Date.now() >= deadline) return checks;
    if (looks === 1 || now !== before)
      emit({ type: "action", text: `Waiting for ${pending ? counted(pending, "check") : "checks"}` });
    before = now;
    await wait(Math.min(intervalMs, deadline - Date.now()), signal);
  }
}

async function newComments(run: Run, pull: number, { reviewMs, intervalMs }: Pace) {
  const { forge, signal, emit } = run.parts;
  const deadline = Date.now() + reviewMs;
  const seen = new Set(run.artifacts<Watched>("checks").flatMap(({ comments }) => comments.map(({ id }) => id)));
  if (reviewMs) emit({ type: "action", text: "Waiting for review comments" });
  for (;;) {
    run.steps.checkAlive();
    const { state } = await forge.pull(String(pull));
    const all = state === "open" ? await forge.reviewComments(pull) : [];
    const comments = all.filter(({ id }) => !seen.has(id)).slice(0, MAX_COMMENTS);
    if (comments.length || state !== "open" || Date.now() >= deadline) return { state, comments };
    // People are slower than CI, and this look takes more requests.
    await wait(Math.min(4 * intervalMs, deadline - Date.now()), signal);
  }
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
