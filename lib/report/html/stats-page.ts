import type { Period, Stats, Summary, Thresholds } from "../../history/stats.ts";
import { formatCost } from "../../run/usage.ts";
import { formatCount, formatDuration, formatShare } from "../figures.ts";
import { costPerRun, headlines, PER_RUN, statsTables, tokensPerRun } from "../stats.ts";
import { barChart, type Chart } from "./chart.ts";
import { type Content, html } from "./html.ts";
import { bar, note, page, table, tiles } from "./page.ts";

export function statsPage(stats: Stats, period: Period, { maxEscalationRate, maxIterations }: Thresholds): string {
  const { total, periods, prompts, alerts } = stats;
  const header = [
    html`<h1>phasekit stats</h1>`,
    alerts.map((alert) => html`<div class="card padded callout"><p><b>Alert:</b> ${alert}</p></div>`),
    total.runs ? tiles(headlines(total)) : note("There are no runs to count."),
  ];
  if (!total.runs) return page("phasekit stats", header, {});

  const chart = (
    title: string,
    pick: (group: Summary) => number | null | undefined,
    scale: Omit<Chart, "title" | "points">,
  ) =>
    barChart({ title, points: periods.map((group) => ({ label: group.from, value: pick(group) ?? null })), ...scale });
  const shares = { format: formatShare, top: 1 };
  const counts = { format: formatCount };
  const rounds = { format: (mean: number) => mean.toFixed(1), limit: maxIterations };
  const overTime = [
    chart("Runs", (group) => group.runs, counts),
    chart("Succeeded", (group) => group.successRate, shares),
    chart("Escalated", (group) => group.escalationRate, { ...shares, limit: maxEscalationRate }),
    chart("Test loop", (group) => group.loops.test?.iterations, rounds),
    chart("Review loop", (group) => group.loops.review?.iterations, rounds),
    chart("Refused tool calls", (group) => group.refusedToolCalls, counts),
    chart("Cost a run", costPerRun, { format: formatCost }),
    chart("Tokens a run", tokensPerRun, counts),
    chart("Cache hits", (group) => group.cacheHitRate, shares),
  ];
  const phaseTimes = total.phases.map(({ name }) => {
    const median = (group: Summary) => group.phases.find((phase) => phase.name === name)?.medianMs;
    return chart(`${name}: median time`, median, { format: formatDuration });
  });
  const tables = statsTables(stats);
  const [head = [], ...rows] = tables.prompts;
  const withBar = (row: readonly string[], cell: Content) => [...row.slice(0, 3), cell, ...row.slice(3)];
  const versions = rows.map((row, index) => withBar(row, bar(prompts[index]?.successRate ?? 0, "good")));
  return page("phasekit stats", header, {
    [`By ${period}`]: [html`<div class="charts">${overTime}</div>`, table(tables.periods, "figures"), note(PER_RUN)],
    "By prompt version": table([withBar(head, ""), ...versions], "figures"),
    Loops: [note("Iterations are the mean over the runs that entered the loop."), table(tables.loops, "figures")],
    Phases: [table(tables.phases, "figures"), html`<div class="charts">${phaseTimes}</div>`],
  });
}
