import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { Fault, fieldOf, messageOf, UsageError } from "../base/errors.ts";
import type { Secrets } from "../base/secrets.ts";
import { JOURNAL_VERSION, JournalRecord, type NewRecord, type RecordOf } from "./records.ts";

export const journalFile = (dir: string) => path.join(dir, "journal.jsonl");

export interface StoredJournal {
  header: RecordOf<"run">;
  records: JournalRecord[];
  /** The length of the part that is whole. */
  bytes: number;
}

/** Reads a run's journal without changing it. A last line that a crash tore is left out. */
export function readJournal(dir: string): StoredJournal {
  const file = journalFile(dir);
  const content = fs.readFileSync(file);
  const records: JournalRecord[] = [];
  let bytes = 0;
  for (let end = content.indexOf(10); end >= 0; end = content.indexOf(10, bytes)) {
    const value = parseLine(content.toString("utf8", bytes, end));
    const version = records.length ? 0 : Number(fieldOf(value, "version"));
    if (version > JOURNAL_VERSION) {
      throw new UsageError(
        `${file} has format version ${version}, and this phasekit reads up to ${JOURNAL_VERSION}. Upgrade phasekit.`,
      );
    }
    if (value === undefined && content.indexOf(10, end + 1) < 0) break;
    const parsed = JournalRecord.safeParse(value);
    if (!parsed.success) {
      throw new UsageError(
        `${file}:${records.length + 1} is damaged. Delete that line and those after it to resume from there.`,
      );
    }
    records.push(parsed.data);
    bytes = end + 1;
  }
  const [header] = records;
  if (header?.type !== "run")
    throw new UsageError(`${file} holds no run: it stopped before any work was done. Start it again.`);
  return { header, records, bytes };
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** The append-only record of a run, and its one source of truth. Only the holder of the run's lock writes it. */
export class Journal {
  readonly records: JournalRecord[];
  readonly #file: string;
  readonly #secrets: Secrets;
  readonly #fd: number;
  #failure?: Fault;

  constructor(dir: string, secrets: Secrets, stored?: StoredJournal) {
    this.#file = journalFile(dir);
    this.#secrets = secrets;
    this.records = stored?.records ?? [];
    this.#fd = fs.openSync(this.#file, "a", 0o600);
    fs.ftruncateSync(this.#fd, stored?.bytes ?? 0);
  }

  /** Returns the record as it will read after a resume: masked, and through JSON. */
  append<New extends NewRecord>(record: New): RecordOf<New["type"]> {
    // After a failed write the file may end in part of a line, and nothing may follow that.
    if (this.#failure) throw this.#failure;
    const line = this.#secrets.stringify({ ...record, at: Date.now() });
    try {
      fs.appendFileSync(this.#fd, `${line}\n`);
    } catch (error) {
      this.#failure = new Fault(`Cannot write ${this.#file}: ${messageOf(error)}. Free some space, then resume.`);
      throw this.#failure;
    }
    const stored: RecordOf<New["type"]> = JSON.parse(line);
    this.records.push(stored);
    return stored;
  }

  /** Makes what was appended survive a power cut. A killed process loses nothing even without it. */
  flush(): Promise<void> {
    return promisify(fs.fdatasync)(this.#fd);
  }

  close(): void {
    this.#failure ??= new Fault("The run has ended. Await every step before the workflow returns.");
    fs.closeSync(this.#fd);
  }
}

/** False too when a crash tore the first record, so that nothing was stored. */
export function hasJournal(dir: string): boolean {
  return fs.existsSync(journalFile(dir)) && fs.readFileSync(journalFile(dir)).includes(10);
}
