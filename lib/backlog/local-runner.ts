import { setMaxListeners } from "node:events";
import { wait } from "../base/retry.ts";
import { combine, type Supervisor } from "../run/supervisor.ts";
import { type Runner, runJob, type Work } from "./job.ts";

/** Runs jobs in this process, `concurrency` at once and in the order that they came. */
export function localRunner({ definition, site }: Work, concurrency: number, budget?: Supervisor): Runner {
  // Every open run listens to it, and Node takes more than ten listeners for a leak.
  setMaxListeners(0, site.signal);
  const supervisor = combine(sharedPause(site.signal), budget);
  const waiting: (() => void)[] = [];
  let free = concurrency;
  return {
    where: `${concurrency} at once`,
    async run(job) {
      if (free-- <= 0) await new Promise<void>((go) => waiting.push(go));
      try {
        return await runJob(definition, job, site, supervisor);
      } finally {
        free++;
        waiting.shift()?.();
      }
    },
    close: async () => {},
  };
}

/** When one run is told to wait, none asks a model until that time is up. */
function sharedPause(signal: AbortSignal): Supervisor {
  let until = 0;
  return {
    rateLimited(waitMs) {
      until = Math.max(until, Date.now() + waitMs);
    },
    beforeRequest: () => sitOut(() => until - Date.now(), signal),
  };
}

/** Waits until no time is left. The jitter keeps the runs from all asking in the same instant afterwards. */
export async function sitOut(msLeft: () => Promise<number> | number, signal: AbortSignal): Promise<void> {
  for (let left = await msLeft(); left > 0; left = await msLeft()) await wait(left * (1 + Math.random() / 4), signal);
}
