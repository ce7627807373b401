import { type JournalRecord, parseKey, recordsOf } from "./records.ts";

/** In the name of a phase that was run alone, so that its key can never be that of a script's step. */
const MARK = " (by hand)";

export function isByHand(key: string): boolean {
  return key.split("#", 1)[0]?.endsWith(MARK) === true;
}

/** The step for a phase that is run alone: the one that was cut short, if nothing has begun since, or else a new one. */
export function stepByHand(records: readonly JournalRecord[], phase: string): { name: string; attempt: number } {
  const name = phase + MARK;
  const begun = phasesBegun(records);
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
  if (last.closed) return true;
  return last.status === "succeeded" && !byHand && !isByHand(phasesBegun(records).at(-1) ?? "");
}

function phasesBegun(records: readonly JournalRecord[]): string[] {
  return recordsOf(records, "begin").flatMap(({ key }) => (key.includes("/") ? [] : key));
}
