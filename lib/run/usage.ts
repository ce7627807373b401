import { type JournalRecord, recordsOf, type Spend } from "./records.ts";

export interface Usage {
  requests: number;
  /** Cached tokens included. */
  inputTokens: number;
  outputTokens: number;
  /** `null` when a model's price is unknown. */
  costUsd: number | null;
}

export function spendsOf(records: readonly JournalRecord[]): Spend[] {
  return recordsOf(records, "turn", "spend");
}

export function usageOf(spends: readonly Spend[]): Usage {
  const sum = (amount: (spend: Spend) => number) => spends.reduce((total, spend) => total + amount(spend), 0);
  const priced = spends.every((spend) => spend.costUsd !== null);
  return {
    requests: sum((spend) => spend.requests),
    inputTokens: sum((spend) => spend.tokens.input),
    outputTokens: sum((spend) => spend.tokens.output),
    costUsd: priced ? Math.round(sum((spend) => spend.costUsd ?? 0) * 1e6) / 1e6 : null,
  };
}

export function formatCost(costUsd: number | null): string {
  return costUsd === null ? "cost unknown" : `$${costUsd.toFixed(costUsd > 0 && costUsd < 0.01 ? 4 : 2)}`;
}

/**
 * The time during which a process was working on the run, or on the steps that `counts` picks.
 * Time between a stop and the next resume, or spent waiting for an answer, is left out.
 */
export function activeMs(records: readonly JournalRecord[], now?: number, counts?: (key: string) => boolean): number {
  const open = new Set<string>();
  let total = 0;
  let last = records[0]?.at ?? 0;
  const advance = (to: number) => {
    if (!counts || open.size) total += Math.max(to - last, 0);
  };
  for (const record of records) {
    if (record.type === "resume") open.clear();
    else if (record.type !== "answer") advance(record.at);
    last = record.at;
    if (record.type === "begin" && counts?.(record.key)) open.add(record.key);
    if (record.type === "done") open.delete(record.key);
  }
  if (now !== undefined) advance(now);
  return total;
}
