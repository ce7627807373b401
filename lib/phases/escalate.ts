import { oneLine } from "../base/text.ts";
import { type Answer, type Audience, answerTo, Paused, pause, pausedAt } from "../run/pause.ts";
import type { Problem } from "../run/problem.ts";
import type { Run } from "../run/run.ts";

/** `close` ends the run for good. A function deals with the problem in a person's place, and may call phases. */
export type Fallback = "close" | ((problem: Problem) => unknown);

export interface EscalateOptions extends Audience {
  /** By default, a person. */
  handler?: "person" | Fallback;
  /**
   * How long the person has. With it, only `--note` or `--approve` is an answer, so a scheduler can resume the
   * run at any time: before the time is up it stays paused, and afterwards `onTimeout` takes over.
   */
  timeoutMinutes?: number;
  /** By default, `close`. */
  onTimeout?: Fallback;
}

/** Stops the run for a person, with `escalation.md` to read. It returns on `--resume`, with their note. */
export function escalate(run: Run, given: Problem | string, options: EscalateOptions = {}): Promise<Answer> {
  const problem = typeof given === "string" ? { summary: given, details: "" } : given;
  const { handler = "person", timeoutMinutes, onTimeout = "close", ...audience } = options;
  const stop = {
    ...audience,
    status: "escalated" as const,
    reason: oneLine(problem.summary, 1000),
    details: problem.details,
  };
  const accepts = ({ note, decision }: Answer) => timeoutMinutes === undefined || Boolean(note || decision);

  const fallBack = async (fallback: Fallback): Promise<Answer> => {
    if (fallback === "close") throw new Paused({ ...stop, closed: true });
    await fallback(problem);
    return {};
  };
  const work = () => {
    if (handler !== "person") return fallBack(handler);
    const waited = Date.now() - (pausedAt(run)?.at ?? Number.POSITIVE_INFINITY);
    if (timeoutMinutes !== undefined && waited >= timeoutMinutes * 60_000 && !answerTo(run, accepts))
      return fallBack(onTimeout);
    const answer = pause(run, { ...stop, accepts });
    return answer.decision === "reject" ? fallBack("close") : answer;
  };
  return run.step("escalate", work, { artifact: "escalate" });
}
