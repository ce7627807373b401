import { fieldOf } from "../../base/errors.ts";
import { oneLine, truncate } from "../../base/text.ts";
import type { StoredRun } from "../../history/stored.ts";
import type { Manifest } from "../../run/manifest.ts";
import { type RecordOf, recordsOf } from "../../run/records.ts";
import { activeMs, formatCost } from "../../run/usage.ts";
import { formatDuration } from "../figures.ts";
import { markOf } from "../runs.ts";
import { type Content, html } from "./html.ts";
import { badge, bar, fold, note, type Tone } from "./page.ts";
import { prose } from "./prose.ts";

type Step = Manifest["steps"][number];

const MAX_DETAIL_CHARS = 20_000;

/** Each phase in order, placed along the time that the run worked. A row opens to what the phase produced. */
export function timeline({ records, manifest }: StoredRun): Content {
  if (!manifest.steps.length) return note("No phase has begun.");
  const finished = new Map(recordsOf(records, "done").map((done) => [done.key, done]));
  const rounds = new Map<string, number>();
  const row = (step: Step) => {
    const done = finished.get(step.key);
    const loop = loopOf(done);
    if (loop) rounds.set(loop, (rounds.get(loop) ?? 0) + 1);
    const begun = records.findIndex((record) => record.type === "begin" && record.key === step.key);
    const offset = activeMs(records.slice(0, begun + 1)) / manifest.activeMs;
    const tone = loop ? "warn" : toneOf(step);
    const unfinished = manifest.status === "running" ? "Under way." : "It did not finish.";
    const line = html`<span class="step">
<b class="${tone}">${loop ? "↻" : markOf(step)}</b><b>${step.name}</b>
<span class="said">${loop && badge(`${loop} ${rounds.get(loop)}`, "warn")} ${done ? summaryOf(done) : unfinished}</span>
${bar(step.ms / manifest.activeMs, tone, offset)}
<span class="aside">${formatDuration(step.ms)}${step.usage.requests > 0 && ` · ${formatCost(step.usage.costUsd)}`}</span>
</span>`;
    return fold(line, detailsOf(done));
  };
  return html`<div class="card">${manifest.steps.map(row)}</div>`;
}

function loopOf(done?: RecordOf<"done">): string | undefined {
  if (done?.artifact?.name === "rewind") return "rebuild";
  const loop = done?.artifact?.name === "fix" && fieldOf(done.result, "loop");
  return loop ? `${loop} loop` : undefined;
}

function toneOf({ done, ok }: Step): Tone {
  if (!done) return "warn";
  return ok === false ? "bad" : "good";
}

function summaryOf({ result }: RecordOf<"done">): string {
  const said = ["title", "summary", "note", "decision"].map((field) => fieldOf(result, field));
  return oneLine(String(said.find((text) => typeof text === "string") ?? ""), 140);
}

function detailsOf(done?: RecordOf<"done">): Content {
  if (done?.artifact?.markdown) return prose(truncate(done.artifact.markdown, MAX_DETAIL_CHARS));
  if (done?.result === undefined) return note("It has no result.");
  return html`<pre>${truncate(JSON.stringify(done.result, null, 2), MAX_DETAIL_CHARS)}</pre>`;
}
