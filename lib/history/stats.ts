import type { Manifest } from "../run/manifest.ts";

const LOOPS = ["test", "review", "other", "rebuild"] as const;
const DAY_MS = 86_400_000;

export type Period = "day" | "week" | "month";

export interface Thresholds {
  maxEscalationRate: number;
  maxIterations: number;
}

export const DEFAULT_THRESHOLDS: Thresholds = { maxEscalationRate: 0.3, maxIterations: 2.5 };

/** The figures of a group of runs. One that has nothing to be worked out from is `null`. */
export interface Summary {
  runs: number;
  /** The runs that succeeded, failed or escalated. The two rates are shares of these. */
  decided: number;
  successRate: number | null;
  /** A run that escalated counts even when a person then saw it through. */
  escalationRate: number | null;
  /** For each loop: the runs that entered it, and how often they went round on average. */
  loops: Record<string, { runs: number; iterations: number | null }>;
  /** The time that a run worked. */
  medianMs: number;
  phases: { name: string; calls: number; medianMs: number; costUsd: number }[];
  /** Without the `unpricedRuns`, in which a model's price was unknown. */
  costUsd: number;
  unpricedRuns: number;
  inputTokens: number;
  outputTokens: number;
  cacheHitRate: number | null;
  refusedToolCalls: number;
}

export interface Stats {
  total: Summary;
  /** Oldest first. `from` is the period's first day, in UTC. */
  periods: (Summary & { from: string })[];
  /** The runs that sent each version of each prompt, by name and then by age. */
  prompts: (Summary & { version: string })[];
  alerts: string[];
}

export function statsOf(given: readonly Manifest[], period: Period, thresholds: Thresholds): Stats {
  const runs = given.toSorted((a, b) => Date.parse(a.startedAt) - Date.parse(b.startedAt));
  const total = summarise(runs);
  const nameOf = (version: string) => version.replace(/@[^@]*$/, "");
  const periods = grouped(runs, (run) => [firstDay(run.startedAt, period)]);
  const prompts = grouped(runs, (run) => run.prompts).sort(([a], [b]) => nameOf(a).localeCompare(nameOf(b)));
  return {
    total,
    periods: periods.map(([from, group]) => ({ from, ...summarise(group) })),
    prompts: prompts.map(([version, group]) => ({ version, ...summarise(group) })),
    alerts: alertsOf(total, thresholds),
  };
}

function summarise(runs: readonly Manifest[]): Summary {
  const escalated = runs.filter(({ loops }) => loops.escalation > 0);
  const decided = runs.filter(({ status, loops }) => ["succeeded", "failed"].includes(status) || loops.escalation > 0);
  const loopOf = (loop: (typeof LOOPS)[number]) => {
    const entered = runs.filter(({ loops }) => loops[loop] > 0);
    const iterations = sum(entered, ({ loops }) => loops[loop]);
    return [loop, { runs: entered.length, iterations: ratio(iterations, entered.length) }];
  };
  // A parent's usage holds that of its tasks.
  const ids = new Set(runs.map(({ id }) => id));
  const payers = runs.filter(({ parent }) => !parent || !ids.has(parent));
  const inputTokens = sum(payers, ({ usage }) => usage.inputTokens);
  const cachedTokens = sum(payers, (run) => run.cachedTokens);
  return {
    runs: runs.length,
    decided: decided.length,
    successRate: ratio(runs.filter(({ status }) => status === "succeeded").length, decided.length),
    escalationRate: ratio(escalated.length, decided.length),
    loops: Object.fromEntries(LOOPS.map(loopOf)),
    medianMs: median(runs.map(({ activeMs }) => activeMs)),
    phases: phasesOf(runs),
    costUsd: sum(payers, ({ usage }) => usage.costUsd ?? 0),
    unpricedRuns: runs.filter(({ usage }) => usage.costUsd === null).length,
    inputTokens,
    outputTokens: sum(payers, ({ usage }) => usage.outputTokens),
    cacheHitRate: ratio(cachedTokens, inputTokens),
    refusedToolCalls: sum(runs, (run) => run.refusedToolCalls),
  };
}

function phasesOf(runs: readonly Manifest[]): Summary["phases"] {
  const steps = runs.flatMap((run) => run.steps);
  return grouped(steps, ({ name }) => [name]).map(([name, calls]) => {
    const costUsd = sum(calls, ({ usage }) => usage.costUsd ?? 0);
    return { name, calls: calls.length, medianMs: median(calls.map(({ ms }) => ms)), costUsd };
  });
}

function alertsOf({ escalationRate, loops }: Summary, { maxEscalationRate, maxIterations }: Thresholds): string[] {
  const alerts: string[] = [];
  if (escalationRate !== null && escalationRate > maxEscalationRate)
    alerts.push(`The escalation rate is ${escalationRate.toFixed(2)}, above ${maxEscalationRate}.`);
  for (const [loop, { iterations }] of Object.entries(loops)) {
    if (iterations !== null && iterations > maxIterations)
      alerts.push(`The ${loop} loop takes ${iterations.toFixed(2)} iterations on average, above ${maxIterations}.`);
  }
  return alerts;
}

/** Weeks begin on Monday. */
function firstDay(time: string, period: Period): string {
  if (period === "month") return `${time.slice(0, 7)}-01`;
  const back = period === "week" ? (new Date(time).getUTCDay() + 6) % 7 : 0;
  return new Date(Date.parse(time) - back * DAY_MS).toISOString().slice(0, 10);
}

function grouped<T>(items: readonly T[], keysOf: (item: T) => string[]): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    for (const key of keysOf(item)) {
      const group = groups.get(key) ?? [];
      groups.set(key, group);
      group.push(item);
    }
  }
  return [...groups];
}

/** Rounded, so that sums of dollars carry no floating-point dust. */
function sum<T>(items: readonly T[], amount: (item: T) => number): number {
  return Math.round(items.reduce((total, item) => total + amount(item), 0) * 1e6) / 1e6;
}

function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}

function ratio(part: number, whole: number): number | null {
  return whole ? part / whole : null;
}
