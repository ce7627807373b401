import { counted, oneLine, truncate } from "../../base/text.ts";
import type { ToolCall } from "../../models/model.ts";
import { type JournalRecord, type RecordOf, recordsOf } from "../../run/records.ts";
import { formatCost, usageOf } from "../../run/usage.ts";
import { type Content, html } from "./html.ts";
import { badge, fold, note } from "./page.ts";
import { prose } from "./prose.ts";

type Entry = RecordOf<"prompt" | "say" | "turn" | "result" | "spend">;

const MAX_PROMPT_CHARS = 50_000;
const MAX_CALL_CHARS = 6000;

/** Each agent's conversation, folded away. A call is one line, which opens to its input and its result. */
export function transcripts(records: readonly JournalRecord[]): Content {
  const entries = recordsOf(records, "prompt", "say", "turn", "result", "spend");
  const prompts = new Map(recordsOf(entries, "prompt").map((prompt) => [prompt.key, prompt]));
  const conversation = ({ key, agent }: RecordOf<"prompt">) => {
    const own = entries.filter((entry) => entry.key === key);
    const { requests, costUsd } = usageOf(recordsOf(own, "turn", "spend"));
    const summary = html`<span class="split"><span><b>${agent}</b> <span class="aside">${key.split("/")[0]}</span></span>
<span class="aside">${counted(requests, "turn")} · ${formatCost(costUsd)}</span></span>`;
    return fold(summary, own.map(entryView));
  };
  return prompts.size > 0 && html`<div class="card">${[...prompts.values()].map(conversation)}</div>`;
}

function entryView(entry: Entry, index: number, all: readonly Entry[]): Content {
  if (entry.type === "prompt") {
    const text = html`<pre>${entry.system}</pre><pre>${truncate(entry.text, MAX_PROMPT_CHARS)}</pre>`;
    return fold(html`Prompt <span class="aside">${entry.version}, to ${entry.model}</span>`, text);
  }
  if (entry.type === "say") return note(`phasekit: ${entry.text}`);
  if (entry.type !== "turn") return undefined;
  // Some servers use the same call ids in every turn, so a result is looked for only up to the next turn.
  const later = all.slice(index + 1);
  const end = later.findIndex(({ type }) => type === "turn");
  const results = recordsOf(end < 0 ? later : later.slice(0, end), "result");
  const call = (made: ToolCall) =>
    callView(
      made,
      results.find(({ id }) => id === made.id),
    );
  return [prose(truncate(entry.text, MAX_PROMPT_CHARS)), entry.calls.map(call)];
}

function callView({ name, input }: ToolCall, result?: RecordOf<"result">): Content {
  const fields = fieldsOf(input);
  const trouble = result && result.outcome !== "ok" && badge(result.outcome, "bad");
  const given = fields.map(([field, value]) => `${field}:${value.includes("\n") ? "\n" : " "}${value}`).join("\n");
  return fold(html`<code><b>${name}</b> ${oneLine(fields[0]?.[1] ?? "", 80)}</code> ${trouble}`, [
    html`<pre>${truncate(given, MAX_CALL_CHARS)}</pre>`,
    result && html`<h4>Result</h4><pre>${truncate(result.text, MAX_CALL_CHARS)}</pre>`,
  ]);
}

function fieldsOf(input: string): [string, string][] {
  try {
    const text = (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value, null, 2));
    return Object.entries(JSON.parse(input)).map(([field, value]) => [field, text(value)]);
  } catch {
    return [["input", input]];
  }
}
