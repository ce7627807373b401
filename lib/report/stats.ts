import { counted, paragraphs } from "../base/text.ts";
import type { Stats, Summary } from "../history/stats.ts";
import { formatCost } from "../run/usage.ts";
import { columns, formatCount, formatDuration, formatShare, type Rows } from "./figures.ts";

const rounds = (iterations?: number | null) => iterations?.toFixed(1) ?? "–";

export function costPerRun({ costUsd, runs, unpricedRuns }: Summary): number | null {
  return runs > unpricedRuns ? costUsd / (runs - unpricedRuns) : null;
}

export function tokensPerRun({ inputTokens, outputTokens, runs }: Summary): number {
  return Math.round((inputTokens + outputTokens) / runs);
}

export const PER_RUN = "By period and by prompt, time, cost and tokens are those of one run.";

export function headlines(total: Summary): [label: string, value: string][] {
  const unpriced = total.unpricedRuns ? `, and ${counted(total.unpricedRuns, "run")} unpriced` : "";
  return [
    ["Runs", formatCount(total.runs)],
    ["Succeeded", formatShare(total.successRate)],
    ["Escalated", formatShare(total.escalationRate)],
    ["Cost", formatCost(total.costUsd) + unpriced],
    ["Tokens in", formatCount(total.inputTokens)],
    ["Tokens out", formatCount(total.outputTokens)],
    ["Cache hits", formatShare(total.cacheHitRate)],
    ["Refused calls", formatCount(total.refusedToolCalls)],
  ];
}

export function statsTables({
  total,
  periods,
  prompts,
}: Stats): Record<"loops" | "phases" | "periods" | "prompts", Rows> {
  const head = [
    "Runs",
    "Succeeded",
    "Escalated",
    "Test loop",
    "Review loop",
    "Time",
    "Cost",
    "Tokens",
    "Cached",
    "Refused",
  ];
  const figures = (group: Summary) => [
    formatCount(group.runs),
    formatShare(group.successRate),
    formatShare(group.escalationRate),
    rounds(group.loops.test?.iterations),
    rounds(group.loops.review?.iterations),
    formatDuration(group.medianMs),
    formatCost(costPerRun(group)),
    formatCount(tokensPerRun(group)),
    formatShare(group.cacheHitRate),
    formatCount(group.refusedToolCalls),
  ];
  const loops = Object.entries(total.loops).map(([name, loop]) => [
    name,
    formatCount(loop.runs),
    rounds(loop.iterations),
  ]);
  const phases = total.phases.map(({ name, calls, medianMs, costUsd }) => [
    name,
    formatCount(calls),
    formatDuration(medianMs),
    formatCost(costUsd),
  ]);
  return {
    loops: [["Loop", "Runs", "Iterations"], ...loops],
    phases: [["Phase", "Calls", "Median time", "Cost"], ...phases],
    periods: [["From", ...head], ...periods.map((period) => [period.from, ...figures(period)])],
    prompts: [["Prompt", ...head], ...prompts.map((prompt) => [prompt.version, ...figures(prompt)])],
  };
}

export function describeStats(stats: Stats): string {
  if (!stats.total.runs) return "There are no runs to count.";
  const tables = Object.values(statsTables(stats)).filter((rows) => rows.length > 1);
  const alerts = stats.alerts.map((alert) => `Alert: ${alert}`);
  return paragraphs(columns(headlines(stats.total)), ...tables.map(columns), PER_RUN, alerts.join("\n"));
}
