import { type JournalRecord, parseKey, type RecordOf, recordsOf } from "./records.ts";

/** The workflow of a run that began with one phase, run alone. */
export const BY_HAND = "by-hand";

/** In the name of a phase that was run alone, so that its key can never be that of a script's step. */
const MARK = " (by hand)";

export function isByHand(key: string): boolean {
  return key.split("#", 1)[0]?.endsWith(MARK) === true;
}

/** The step for a phase that is run alone: the one that was cut short, if nothing has begun since, or else a new one. */
export function stepByHand(records: readonly JournalRecord[], phase: string): { name: string; attempt: number } {
  const name = phase + MARK;
  const begun = recordsOf(records, "begin").flatMap(({ key }) => (key.includes("/") ? [] : key));
  const latest = begun.findLast((key) => parseKey(key).name === name);
  if (!latest) return { name, attempt: 1 };
  const done = records.findIndex((record) => record.type === "done" && record.key === latest);
  const reported = done >= 0 && recordsOf(records.slice(done), "end").length > 0;
  const goesOn = latest === begun.at(-1) && !reported;
  return { name, attempt: parseKey(latest).attempt + (goesOn ? 0 : 1) };
}

/** Whether a resume has nothing left to do. A phase can be run alone on a finished run, and its success finishes none. */
export function isOver(records: readonly JournalRecord[], byHand = false): boolean {
  const last = records.at(-1);
  if (last?.type !== "end") return false;
  return Boolean(last.closed) || (last.status === "succeeded" && !byHand && !last.byHand);
}

/** How the run stands, unless it is going on or was killed. A phase run alone does not speak for a script's run. */
export function standing(records: readonly JournalRecord[]): RecordOf<"end"> | undefined {
  const [header] = recordsOf(records, "run");
  const last = records.at(-1);
  if (last?.type !== "end") return undefined;
  if (!last.byHand || last.closed) return last;
  const ofScript = recordsOf(records, "end").findLast((end) => !end.byHand);
  if (ofScript || header?.workflow === BY_HAND) return ofScript ?? last;
  return { ...last, status: "interrupted", reason: "Its script has not ended." };
}
