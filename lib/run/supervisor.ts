import { enforce } from "./budget.ts";
import type { Limits } from "./options.ts";
import type { RecordOf, Spend } from "./records.ts";

/** How something larger than a run (a parent run, a batch, a queue worker) has a say in it. A hook may throw a `Stop`. */
export interface Supervisor {
  /** Before a run that does not exist yet is made. */
  beforeStart?(): Promise<void> | void;
  /** Before each model request: the place for a shared budget, and for a shared pause. */
  beforeRequest?(): Promise<void> | void;
  spent?(spend: Spend): void;
  rateLimited?(waitMs: number): void;
  /** Before anything is pushed or posted. */
  beforeDelivery?(): Promise<void> | void;
  /**
   * Decides, in a person's place, whether a stored run goes on and with what answer. `stop` is how its last
   * session ended, and is absent after a crash. Returning nothing leaves the run as it is.
   */
  reopen?(stop?: RecordOf<"end">): Reopening | undefined;
  /** When set, the run's agents may write only these paths, whatever their phase allows. */
  writable?: string[];
  /** Folders that the run's sandboxed commands must not see. */
  hidden?: string[];
}

export interface Reopening {
  note?: string;
  decision?: "approve" | "reject";
  /** Nobody asked for it, so it answers no pause. */
  unattended?: boolean;
}

/** One set of caps over several runs. `spends` holds what they have spent so far, and grows. Time is not shared. */
export function sharedBudget(who: string, limits: Limits, spends: Spend[]): Supervisor {
  const cure = (flag: string) => `Resume it with a higher ${flag}.`;
  return {
    beforeRequest: () => enforce(limits, spends, () => 0, who, cure),
    spent: (spend) => void spends.push(spend),
  };
}

/** Gives each supervisor its say, in order. Of what only one can decide, the last that has a view wins. */
export function combine(...given: (Supervisor | undefined)[]): Supervisor {
  const all = given.filter((supervisor) => supervisor !== undefined);
  return {
    ...Object.assign({}, ...all),
    async beforeRequest() {
      for (const supervisor of all) await supervisor.beforeRequest?.();
    },
    async beforeDelivery() {
      for (const supervisor of all) await supervisor.beforeDelivery?.();
    },
    spent(spend) {
      for (const supervisor of all) supervisor.spent?.(spend);
    },
    rateLimited(waitMs) {
      for (const supervisor of all) supervisor.rateLimited?.(waitMs);
    },
  };
}
