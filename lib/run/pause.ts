import { Stop } from "../base/errors.ts";
import type { RecordOf } from "./records.ts";
import type { Run } from "./run.ts";

/** What a person said when they resumed the run, or at the prompt. */
export interface Answer {
  note?: string;
  decision?: "approve" | "reject";
}

export interface Pause {
  status: "escalated" | "waiting";
  reason: string;
  /** Markdown for the person. */
  details: string;
  /** Whether an answer lets the run go on. By default any resume does. */
  accepts?(answer: Answer): boolean;
}

/** Call inside a step of its own. Stops the run the first time, and returns the person's answer once there is one. */
export function pause(run: Run, { status, reason, details, accepts = () => true }: Pause): Answer {
  const { journal } = run.parts;
  const { key } = run.steps;
  const since = journal.records.findIndex((record) => record.type === "pause" && record.key === key);
  const answers = journal.records
    .slice(since < 0 ? journal.records.length : since)
    .filter(
      (record): record is RecordOf<"resume" | "answer"> =>
        record.type === "resume" || (record.type === "answer" && record.key === key),
    )
    .map(({ note, decision }): Answer => ({ note, decision }));
  // A plain resume after a crash must not hide the answer given just before it.
  const accepted = answers.filter(accepts);
  const answer = accepted.findLast(({ note, decision }) => note || decision) ?? accepted[0];
  if (answer) return answer;
  if (since < 0) journal.append({ type: "pause", key });
  throw new Stop(status, reason, details);
}
