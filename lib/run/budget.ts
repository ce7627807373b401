import { Stop } from "../base/errors.ts";
import { counted, grouped } from "../base/text.ts";
import type { Limits, Settings } from "./options.ts";
import { isWithin, type JournalRecord, parseKey, type Spend } from "./records.ts";
import { activeMs, formatCost, spendsOf } from "./usage.ts";

/** The token cap is what holds when a model's price is unknown. */
export const DEFAULT_LIMITS = { budget: 20, maxTokens: 50_000_000 } satisfies Limits;

export class CapReached extends Stop {}

export function describeCaps(settings: Settings): string {
  const { budget, maxTokens, maxTurns, maxMinutes } = { ...DEFAULT_LIMITS, ...settings };
  const caps = [formatCost(budget), counted(maxTokens, "token")];
  return [...caps, maxTurns && counted(maxTurns, "turn"), maxMinutes && counted(maxMinutes, "minute")]
    .filter(Boolean)
    .join(", ");
}

/** The request that is about to be made. `limits` are those of the one call of a phase, whose step is `scope`. */
export interface Spender {
  phase: string;
  scope: string;
  limits?: Limits;
}

/** Throws once a cap is reached. The counts come from the journal, so they last across resumes. */
export function checkBudget(records: readonly JournalRecord[], settings: Settings, spender?: Spender): void {
  const spends = spendsOf(records);
  const minutes = (counts?: (key: string) => boolean) => () => activeMs(records, Date.now(), counts) / 60_000;
  enforce({ ...DEFAULT_LIMITS, ...settings }, spends, minutes(), "The run", (flag) => `Resume with a higher ${flag}.`);
  if (!spender) return;

  const { phase, scope, limits } = spender;
  const ofPhase = settings.phaseLimits?.[phase];
  if (ofPhase) {
    const own = spends.filter((spend) => spend.phase === phase);
    const cure = (flag: string) => `Resume with a higher ${flag} ${phase}=<n>.`;
    enforce(
      ofPhase,
      own,
      minutes((key) => parseKey(key).name === phase),
      `The ${phase} phase`,
      cure,
    );
  }
  if (limits) {
    const own = spends.filter((spend) => isWithin(spend.key, scope));
    enforce(
      limits,
      own,
      minutes((key) => key === scope),
      `This call of ${phase}`,
      () => "Raise its limits in the script, then resume.",
    );
  }
}

/** Throws if `spends` have used up one of `limits`. */
export function enforce(
  limits: Limits,
  spends: readonly Spend[],
  minutes: () => number,
  who: string,
  cure: (flag: string) => string,
): void {
  const sum = (amount: (spend: Spend) => number) => () => spends.reduce((total, spend) => total + amount(spend), 0);
  const meters = [
    { flag: "--budget", unit: "dollar", cap: limits.budget, read: sum((spend) => spend.costUsd ?? 0) },
    {
      flag: "--max-tokens",
      unit: "token",
      cap: limits.maxTokens,
      read: sum(({ tokens }) => tokens.input + tokens.output),
    },
    { flag: "--max-turns", unit: "turn", cap: limits.maxTurns, read: sum((spend) => spend.requests) },
    { flag: "--max-minutes", unit: "minute", cap: limits.maxMinutes, read: minutes },
  ];
  for (const { flag, unit, cap, read } of meters) {
    if (cap === undefined || read() < cap) continue;
    throw new CapReached(
      "escalated",
      `${who} has used ${counted(Number(read().toFixed(4)), unit)}, and its cap is ${grouped(cap)}. ${cure(flag)}`,
    );
  }
}
