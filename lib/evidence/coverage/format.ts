import type { Aftermath } from "../runners/runner.ts";

/** One file in a coverage report. A line may be listed more than once, and is hit if it ever is. */
export interface Measured {
  /** Where the file may be, best first: full paths, or paths from a folder above the report. */
  paths: string[];
  lines: [line: number, hit: boolean][];
}

/** What phasekit knows about one format of coverage report. */
export interface Format {
  /** Matches the start of such a report. */
  start: RegExp;
  read(file: string, aftermath: Aftermath): Promise<Measured[]>;
}
