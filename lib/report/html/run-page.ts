import path from "node:path";
import type { TestResults } from "../../artifacts/evidence.ts";
import type { GateResult } from "../../artifacts/gate.ts";
import type { Plan } from "../../artifacts/plan.ts";
import type { Verdict } from "../../artifacts/verdict.ts";
import { fieldOf } from "../../base/errors.ts";
import { counted, truncate } from "../../base/text.ts";
import type { StoredRun } from "../../history/stored.ts";
import type { Manifest } from "../../run/manifest.ts";
import { type JournalRecord, recordsOf, type Spend } from "../../run/records.ts";
import { formatCost, spendsOf, usageOf } from "../../run/usage.ts";
import { formatCount, formatDate, formatDuration, formatShare } from "../figures.ts";
import { diffView } from "./diff.ts";
import { evidence } from "./evidence.ts";
import { findings } from "./findings.ts";
import { type Content, html } from "./html.ts";
import { badge, bar, fold, note, page, type Tone, table, tiles } from "./page.ts";
import { prose } from "./prose.ts";
import { timeline } from "./timeline.ts";
import { transcripts } from "./transcripts.ts";

const TONES: Partial<Record<Manifest["status"], Tone>> = { succeeded: "good", failed: "bad", running: "plain" };

/** A run's report. `diff` is its change, if that is still known, and `resume` the command that goes on with it. */
export function runPage(run: StoredRun, { diff, resume }: { diff?: string; resume?: string }): string {
  const { records, manifest } = run;
  const tests = resultsOf<TestResults>(records, "test", "proof").at(-1);
  const verdicts = resultsOf<Verdict>(records, "review", "assessment");
  const header = [outcome(run, resume), figures(manifest, tests, verdicts.at(-1))];
  return page(`${manifest.status}: ${manifest.title}`, header, {
    Timeline: timeline(run),
    Evidence: evidence(tests, latestGates(records)),
    Findings: findings(verdicts),
    Change: diffView(diff),
    Cost: costByPhase(spendsOf(records)),
    Transcripts: transcripts(records),
    Request: request(run),
  });
}

/** A script may keep its own results under a built-in name, so a `field` of the built-in result is asked for too. */
function resultsOf<T>(records: readonly JournalRecord[], name: string, field: keyof T & string): T[] {
  const steps = recordsOf(records, "done").filter(({ artifact }) => artifact?.name === name);
  return steps.flatMap(({ result }) => (fieldOf(result, field) === undefined ? [] : [result as T]));
}

/** Each gate as the last phase that judged it left it. */
function latestGates(records: readonly JournalRecord[]): GateResult[] {
  const latest = new Map<string, GateResult[]>();
  for (const { artifact, result } of recordsOf(records, "done")) {
    const found = artifact?.name === "readiness" ? result : artifact && fieldOf(result, "gates");
    const gates: GateResult[] = Array.isArray(found) ? found.filter((item) => fieldOf(item, "check")) : [];
    for (const { gate } of gates)
      latest.set(
        gate,
        gates.filter((other) => other.gate === gate),
      );
  }
  return [...latest.values()].flat();
}

function outcome({ manifest, records }: StoredRun, resume?: string): Content {
  const { id, status, reason, repo, workflow, pullRequest, branch, base, startedAt } = manifest;
  const plan = resultsOf<Plan>(records, "plan", "acceptance").at(-1);
  const url = pullRequest?.url;
  const link = url && /^https?:\/\//.test(url) && html`<a href="${url}">Pull request #${pullRequest.number}</a> · `;
  const next = resume && html`${note("To go on:")}<pre>${resume}</pre>`;
  return [
    html`<div>${badge(status, TONES[status] ?? "warn")}
<span class="aside">${path.basename(repo)} · ${workflow} · run ${id} · ${formatDate(startedAt)} UTC</span></div>
<h1>${plan?.title ?? manifest.title}</h1>`,
    (reason || next) && html`<div class="card padded callout">${prose(truncate(reason ?? "", 5000))}${next}</div>`,
    plan && prose(truncate(plan.summary, 1500, "head")),
    pullRequest && note(html`${link}<code>${branch}</code> into <code>${base}</code>`),
  ];
}

function figures({ loops, usage, activeMs }: Manifest, tests?: TestResults, verdict?: Verdict): Content {
  const toneOf = (judged?: { ok: boolean }) => judged && (judged.ok ? "good" : "bad");
  const red = tests?.proof.status ?? "unchecked";
  const blockers = verdict?.findings.filter(({ severity }) => severity === "blocker").length ?? 0;
  const reviewed = blockers ? counted(blockers, "blocker") : "no blocker";
  return tiles([
    ["Tests", tests ? testsInBrief(tests) : "not run", toneOf(tests)],
    ["Red proof", red, ({ proven: "good", missing: "bad", waived: "warn", unchecked: "plain" } as const)[red]],
    ["Review", verdict ? reviewed : "not run", toneOf(verdict)],
    ["Loops", String(loops.test + loops.review + loops.other + loops.rebuild)],
    ["Time", formatDuration(activeMs)],
    ["Cost", formatCost(usage.costUsd)],
  ]);
}

function testsInBrief({ ok, counts, failures }: TestResults): string {
  if (ok) return counts.passed ? `${formatCount(counts.passed)} passed` : "passed";
  return failures.count ? `${formatCount(failures.count)} failed` : "not passed";
}

function costByPhase(spends: readonly Spend[]): Content {
  const priced = usageOf(spends).costUsd !== null;
  const weight = (some: readonly Spend[]) =>
    some.reduce((sum, { costUsd, tokens }) => sum + (priced ? (costUsd ?? 0) : tokens.input + tokens.output), 0);
  const row = (name: Content, some: readonly Spend[]) => {
    const { costUsd, requests, inputTokens, outputTokens } = usageOf(some);
    const cached = some.reduce((sum, { tokens }) => sum + tokens.cacheRead, 0);
    const counts = [requests, inputTokens, outputTokens].map(formatCount);
    const length = some !== spends && bar(weight(some) / weight(spends));
    return [name, formatCost(costUsd), length, ...counts, formatShare(inputTokens ? cached / inputTokens : null)];
  };
  const phases = [...new Set(spends.map(({ phase }) => phase))];
  const rows = phases.map((name) =>
    row(
      name,
      spends.filter(({ phase }) => phase === name),
    ),
  );
  const head = ["Phase", "Cost", "", "Requests", "Tokens in", "Tokens out", "Cached"];
  return spends.length > 0 && table([head, ...rows, row(html`<b>All</b>`, spends)], "figures");
}

function request({ header, manifest }: StoredRun): Content {
  const { refusedToolCalls, models } = manifest;
  return [
    html`<div class="card">${fold(header.request.title, html`<pre>${header.request.description}</pre>`)}</div>`,
    note([
      html`Started from <code>${header.baseCommit.slice(0, 10)}</code> on <code>${header.base}</code>. `,
      `Models: ${models.join(", ") || "none"}. Refused tool calls: ${refusedToolCalls}.`,
    ]),
  ];
}
