import { counted, truncate } from "../../base/text.ts";
import { type Content, html } from "./html.ts";
import { fold, note } from "./page.ts";

const MAX_FILES = 300;
const MAX_LINES_A_FILE = 2000;
/** Later files are listed without their lines, so that the page stays quick to open. */
const MAX_LINES = 20_000;
const OPEN_LINES = 200;
const KINDS: Record<string, string> = { "+": "added", "-": "removed", "@": "hunk", "\\": "hunk" };

/** A unified diff, file by file. Small files are open. */
export function diffView(diff: string | undefined): Content {
  if (diff === undefined) return note("The repository no longer holds this run's files.");
  if (!diff) return note("Nothing has been changed.");
  const files = diff.split(/(?:^|\n)diff --git /).slice(1);
  let room = MAX_LINES;
  const view = (text: string) => {
    const all = text.split("\n");
    const start = all.findIndex((line) => line.startsWith("@@"));
    const [head, lines] = start < 0 ? [all, []] : [all.slice(0, start), all.slice(start)];
    const shown = lines.slice(0, Math.min(room, MAX_LINES_A_FILE));
    room -= shown.length;
    const count = (mark: string) => lines.filter((line) => line.startsWith(mark)).length;
    const summary = html`<span class="split"><code>${nameOf(head)}</code>
<code><span class="good">+${count("+")}</span> <span class="bad">−${count("-")}</span></code></span>`;
    const cut = lines.length - shown.length;
    const rows = [...shown, ...(cut ? [`\\ … and ${counted(cut, "more line")}`] : [])];
    const body = lines.length ? numbered(rows) : html`<pre>${head.slice(1).join("\n")}</pre>`;
    return fold(summary, body, lines.length <= OPEN_LINES && room > MAX_LINES - 5 * OPEN_LINES);
  };
  return [
    html`<div class="card">${files.slice(0, MAX_FILES).map(view)}</div>`,
    files.length > MAX_FILES && note(`… and ${counted(files.length - MAX_FILES, "more file")}.`),
  ];
}

function nameOf(head: readonly string[]): string {
  const field = (label: string) => head.find((line) => line.startsWith(label))?.slice(label.length);
  if (field("rename to ")) return `${field("rename from ")} → ${field("rename to ")}`;
  // The first line names the file twice, as a/name and b/name.
  const twice = head[0] ?? "";
  const name = twice.slice((twice.length + 1) / 2).replace(/^("?)b\//, "$1");
  if (field("new file")) return `${name} (new)`;
  return field("deleted file") ? `${name} (deleted)` : name;
}

/** Numbers are those of the new file. */
function numbered(lines: readonly string[]): Content {
  let next = 0;
  const row = (line: string) => {
    const kind = KINDS[line.charAt(0)];
    if (line.startsWith("@@")) next = Number(/\+(\d+)/.exec(line)?.[1]);
    const number = kind === undefined || kind === "added" ? next++ : undefined;
    return html`<tr class="${kind}"><td>${number}</td><td>${visible(truncate(line, 2000, "head"))}</td></tr>`;
  };
  return html`<table class="diff">${lines.map(row)}</table>`;
}

/** Elsewhere these are dropped. In code, a reviewer must see that they are there. */
function visible(line: string): string {
  const spelled = (mark: string) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return line.replace(/(?![\t\n]|\r$)[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, spelled);
}
