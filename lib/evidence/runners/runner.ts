import type { Environment } from "../../base/secrets.ts";
import type { TestCase } from "../results.ts";
import type { Printed } from "./printed.ts";

/** Where one run of a suite happens. */
export interface Stage {
  /** A scratch folder that the command can write. It holds a copy of `reporters/`, `bin/` and `reports/`. */
  folder: string;
  /** What the command would get without us. */
  env: Environment;
}

/** What a command left behind. */
export interface Aftermath {
  root: string;
  printed: Printed;
  /** The files that it wrote and that may be reports, as full paths. Nothing from an earlier run is among them. */
  written: readonly string[];
  /** The project's files, from its root. */
  files(): Promise<readonly string[]>;
}

/** A test as a report has it. `file` may be absolute. */
export type Reported = Omit<TestCase, "id">;

/** One start of a runner. */
export interface Report {
  tests: Reported[];
  /** Why it is not whole. */
  incomplete?: string;
  /** The runner's own, where that is known. */
  exitCode?: number;
}

/** What phasekit knows about one test runner. */
export interface Runner {
  name: string;
  /** Matches a command that is meant to start it. Only used to explain a failure that left no report. */
  command?: RegExp;
  /** Prepares the stage, and returns what to add to the environment. The project's command is never edited. */
  instrument?(stage: Stage): Record<string, string>;
  /** One report for each time that it started. `seen` names the runners that have reported already. */
  read(aftermath: Aftermath, seen: readonly string[]): Promise<Report[]>;
}

export const STOPPED_EARLY = "stopped before its last test";

export function loadError(file: string | undefined, message: string, line?: number): Reported {
  return { file, name: "(load error)", status: "failed", loadError: true, message, line };
}

/** A failure that belongs to no test, such as a crash or a failed hook. */
export function outsideTests(file: string | undefined, message: string): Reported {
  return { file, name: "(outside any test)", status: "failed", message };
}
