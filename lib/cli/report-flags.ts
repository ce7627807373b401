// What the commands that report share.
import { type Command, InvalidArgumentError } from "commander";
import fs from "fs-extra";
import { UsageError } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { plain } from "../base/text.ts";
import { GENERATOR } from "../report/html/page.ts";
import { printJson } from "./guard.ts";

const UNITS_MS: Record<string, number> = { h: 3_600_000, d: 86_400_000, w: 604_800_000 };

function moment(text: string): number {
  const [, amount, unit = ""] = /^(\d+)([hdw])$/.exec(text) ?? [];
  const time = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) : Date.now() - Number(amount) * (UNITS_MS[unit] ?? 0);
  if (Number.isNaN(time)) throw new InvalidArgumentError("Write a date such as 2026-03-01, or an age: 12h, 30d, 4w.");
  return time;
}

/** The flags of a `RunFilter`. */
export function addFilterFlags(command: Command): Command {
  return command
    .option("--repo <dir>", "only the runs of this repository (default: all)")
    .option("--workflow <name>", "only those of this workflow, such as sdlc")
    .option("--since <date or age>", "only those started since then, such as 2026-03-01 or 30d", moment);
}

/** Prints `value` under `--json`, and otherwise `text`. */
export function print(json: boolean | undefined, value: object, text: string): void {
  if (json) printJson(value);
  else process.stdout.write(`${plain(text)}\n`);
}

/** For progress and warnings, which stay out of a result that is piped. */
export function tell(text: string): void {
  process.stderr.write(`${plain(text)}\n`);
}

/** A page takes the place of an earlier page, and of nothing else. */
export function writePage(file: string, page: string): void {
  const found = fs.statSync(file, { throwIfNoEntry: false });
  if (found && !(found.isFile() && (found.size === 0 || fs.readFileSync(file).includes(GENERATOR))))
    throw new UsageError(`${file} exists, and is not a page that phasekit wrote. Name another file.`);
  writeAtomic(file, page);
}
