import { setTimeout as sleep } from "node:timers/promises";
import type { Environment } from "./secrets.ts";

export interface RetryPolicy {
  attempts: number;
  /** The first wait. Each later one doubles, with jitter, up to a minute. */
  baseMs: number;
  /** Whether another attempt can help, and the least wait that the other side asked for. */
  judge(error: unknown): { retry: boolean; afterMs?: number };
  onRetry?(error: unknown, waitMs: number): void;
  signal?: AbortSignal;
}

const LONGEST_BACKOFF_MS = 60_000;
/** A server that asks for more than this is better met by stopping and resuming later. */
const LONGEST_WAIT_MS = 15 * 60_000;

/** The one way to retry. Throws the last error when no attempt is left or none can help. */
export async function retry<T>(attempt: () => Promise<T>, policy: RetryPolicy): Promise<T> {
  for (let tried = 1; ; tried++) {
    try {
      return await attempt();
    } catch (error) {
      policy.signal?.throwIfAborted();
      const { retry: again, afterMs = 0 } = policy.judge(error);
      if (!again || tried >= policy.attempts || afterMs > LONGEST_WAIT_MS) throw error;
      const backoff = Math.min(policy.baseMs * 2 ** (tried - 1), LONGEST_BACKOFF_MS);
      const waitMs = Math.max(afterMs, backoff / 2) + (Math.random() * backoff) / 2;
      policy.onRetry?.(error, waitMs);
      await wait(waitMs, policy.signal);
    }
  }
}

/** The first wait before a server is asked again. Tests shorten it. */
export function backoffMs(env: Environment): number {
  return Number(env.PHASEKIT_BACKOFF_MS) || 500;
}

/** Sleeps, and throws the signal's own reason when it is cut short. */
export async function wait(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => signal?.throwIfAborted());
}

/** Reads a `retry-after` header, which holds seconds or a date. */
export function retryAfterMs(header: string | number | null | undefined): number | undefined {
  if (header === null || header === undefined) return undefined;
  const ms = Number.isNaN(Number(header)) ? Date.parse(String(header)) - Date.now() : Number(header) * 1000;
  return Number.isNaN(ms) ? undefined : Math.max(ms, 0);
}
