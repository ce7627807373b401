import type { Environment } from "../../base/secrets.ts";
import type { TestCase } from "../results.ts";

/** Where one run of a suite happens. */
export interface Stage {
  command: string;
  /** The worktree. */
  root: string;
  /** An empty folder that the command can write, for reports. */
  reports: string;
  /** What the command would get without us. */
  env: Environment;
}

/** A test as a report has it. `file` may be absolute. */
export type Reported = Omit<TestCase, "id">;

/** What phasekit knows about one test runner. */
export interface Runner {
  name: string;
  /** `expanded` is the command with the scripts that it calls written out. */
  detects(expanded: string): boolean;
  /** Makes the project's own command write a machine-readable report, changing as little of it as possible. */
  instrument(stage: Stage): { command?: string; env?: Environment };
  /** The tests, or `undefined` when the runner left no whole report. */
  read(stage: Stage): Reported[] | undefined;
}
