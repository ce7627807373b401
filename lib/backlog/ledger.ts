import { z } from "zod";
import { createMutex } from "../base/mutex.ts";
import { Spend } from "../run/records.ts";
import { type Supervisor, sharedBudget } from "../run/supervisor.ts";
import { sitOut } from "./local-runner.ts";
import type { Connection } from "./queue.ts";

/** What a batch may spend over all its runs. */
export const Caps = z.object({ budget: z.number().positive().optional(), maxTokens: z.number().positive().optional() });
export type Caps = z.infer<typeof Caps>;

const Entry = z.object({ caps: Caps.optional(), spend: Spend.optional() });
type Entry = z.infer<typeof Entry>;

/**
 * A batch's caps and every request that its runs have paid for, on any worker. It is the log of a job that
 * nobody takes, since a log is the one list that BullMQ can append to on both back ends.
 */
export class Ledger {
  readonly #connection: Connection;
  readonly #batch: string;
  readonly #inTurn = createMutex();
  readonly #spends: Spend[] = [];
  #caps: Caps = {};
  #read = 0;

  constructor(connection: Connection, batch: string) {
    this.#connection = connection;
    // BullMQ refuses a job's id that is a number, as a batch's can be.
    this.#batch = `batch-${batch}`;
  }

  /** Jobs that are waiting or running get the new caps too. */
  async open(caps: Caps): Promise<void> {
    await this.#connection.patiently(() => this.#connection.ledger.add("ledger", {}, { jobId: this.#batch }));
    await this.append({ caps });
  }

  append(entry: Entry): Promise<unknown> {
    const { ledger, patiently } = this.#connection;
    return this.#inTurn(() => patiently(() => ledger.addJobLog(this.#batch, JSON.stringify(entry))));
  }

  /** Reads what is new, and throws once a cap is reached. */
  check(): Promise<void> {
    const { ledger, patiently } = this.#connection;
    return this.#inTurn(async () => {
      const { logs } = await patiently(() => ledger.getJobLogs(this.#batch, this.#read));
      for (const { caps, spend } of logs.map((line) => Entry.parse(JSON.parse(line)))) {
        this.#caps = caps ?? this.#caps;
        if (spend) this.#spends.push(spend);
      }
      this.#read += logs.length;
      await sharedBudget("The batch", this.#caps, this.#spends).beforeRequest?.();
    });
  }

  async remove(): Promise<void> {
    await this.#connection.ledger.remove(this.#batch);
  }
}

/** When one run is told to wait, no run on any worker asks a model until that time is up. */
export function queuePause({ ledger, patiently }: Connection, signal: AbortSignal): Supervisor {
  const msLeft = () => patiently(() => ledger.getRateLimitTtl(1), signal);
  const extend = async (waitMs: number) => {
    if ((await msLeft()) < waitMs) await ledger.rateLimit(Math.ceil(waitMs));
  };
  return {
    // If the others cannot be told, each finds the limit by itself.
    rateLimited: (waitMs) => void extend(waitMs).catch(() => {}),
    beforeRequest: () => sitOut(msLeft, signal),
  };
}
