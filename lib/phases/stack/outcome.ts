import type { Task } from "../../artifacts/tasks.ts";
import type { Status } from "../../run/records.ts";
import type { Run } from "../../run/run.ts";

/** One call of `stack`, under way. */
export interface Stacking {
  /** The parent. */
  run: Run;
  /** The step of the call. */
  key: string;
  /** Each after those that it needs. */
  tasks: Task[];
  script(task: Run): Promise<unknown>;
  /** By task, once its run has ended. */
  outcomes: Map<string, Outcome>;
}

/** How a task's run ended. */
export interface Outcome {
  id: string;
  /** Its step in the parent. */
  key: string;
  /** The id of its run. */
  run: string;
  status: Status;
  reason?: string;
  closed?: boolean;
  capped?: boolean;
  /** Empty when the run could not start. */
  branch: string;
  /** What it delivered. */
  commit?: string;
  url?: string;
  number?: number;
}
