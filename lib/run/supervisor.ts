import type { Spend } from "./records.ts";

/** How something larger than a run (a parent run, a batch, a queue worker) has a say in it. A hook may throw a `Stop`. */
export interface Supervisor {
  /** Before each model request: the place for a shared budget, and for a shared pause. */
  beforeRequest?(): Promise<void> | void;
  spent?(spend: Spend): void;
  rateLimited?(waitMs: number): void;
  /** Before anything is pushed or posted. */
  beforeDelivery?(): Promise<void> | void;
  /** When set, the run's agents may write only these paths, whatever their phase allows. */
  writable?: string[];
}
