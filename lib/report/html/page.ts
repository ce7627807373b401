// The parts that pages are made of.
import { type Content, html, type Markup } from "./html.ts";
import { STYLE } from "./style.ts";

export type Tone = "good" | "bad" | "warn" | "plain";

const GENERATOR_TAG = html`<meta name="generator" content="phasekit">`;
/** Marks a file as one of our pages. */
export const GENERATOR = GENERATOR_TAG.source;

/** A whole document. Its policy forbids scripts and requests, as a second line behind the escaping. */
export function page(title: string, header: Content, sections: Record<string, Content>): string {
  const shown = Object.entries(sections).filter(([, body]) => body);
  const anchor = (name: string) => name.toLowerCase().replaceAll(" ", "-");
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
${GENERATOR_TAG}
<title>${title}</title>
${STYLE}
</head>
<body>
<header>${header}</header>
<nav>${shown.map(([name]) => html`<a href="#${anchor(name)}">${name}</a>`)}</nav>
<main>
${shown.map(([name, body]) => html`<section id="${anchor(name)}"><h2>${name}</h2>${body}</section>\n`)}
</main>
</body>
</html>
`.source;
}

export function badge(text: string, tone: Tone = "plain"): Markup {
  return html`<span class="badge ${tone}">${text}</span>`;
}

export function note(content: Content): Markup {
  return html`<p class="note">${content}</p>`;
}

export function tiles(figures: readonly (readonly [label: string, value: string, tone?: Tone])[]): Markup {
  const tile = ([label, value, tone]: (typeof figures)[number]) =>
    html`<div><dt>${label}</dt><dd class="${tone}">${value}</dd></div>`;
  return html`<dl class="tiles">${figures.map(tile)}</dl>`;
}

/** The first row is the head. A table of `figures` scrolls sideways on a phone, where one of words wraps. */
export function table([head = [], ...rows]: readonly (readonly Content[])[], kind: "figures" | "words" = "words") {
  if (!rows.length) return undefined;
  const row = (cells: readonly Content[]) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`;
  return html`<div class="card scroll"><table class="${kind}">
<thead><tr>${head.map((cell) => html`<th>${cell}</th>`)}</tr></thead><tbody>${rows.map(row)}</tbody></table></div>`;
}

/** A heading with its body, or nothing when there is no body. */
export function part(title: string, body: Content): Content {
  return body && html`<h3>${title}</h3>${body}`;
}

export function fold(summary: Content, body: Content, open = false): Markup {
  return html`<details${open && html` open`}><summary>${summary}</summary><div class="inside">${body}</div></details>`;
}

/** A bar along a track. Both figures are shares of the track's length. */
export function bar(length: number, tone: Tone = "plain", offset = 0): Markup {
  const percent = (share: number) => (Math.min(share || 0, 1) * 100).toFixed(1);
  return html`<span class="track"><i class="${tone}" style="margin-left:min(${percent(offset)}%, 100% - 3px);width:${percent(length)}%"></i></span>`;
}
