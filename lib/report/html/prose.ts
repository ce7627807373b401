import { type Content, html } from "./html.ts";

const FENCE = /^( *)(`{3,}).*\n([\s\S]*?)\n *\2$/m;

/** The little Markdown that artifacts use: fences, headings, lists, bold and code. Links and HTML stay text. */
export function prose(markdown: string): Content {
  const pieces = markdown.split(FENCE);
  const blocks: Content[] = [];
  for (let index = 0; index < pieces.length; index += 4) {
    const [text = "", indent = "", , code] = pieces.slice(index, index + 4);
    blocks.push(text.split(/\n{2,}/).map((paragraph) => block(paragraph.trim())));
    if (code !== undefined) blocks.push(html`<pre>${code.replace(new RegExp(`^${indent}`, "gm"), "")}</pre>`);
  }
  return blocks;
}

function block(text: string): Content {
  if (/^#{1,6} .*$/.test(text)) return html`<h4>${inline(text.replace(/^#+ /, ""))}</h4>`;
  if (text.startsWith("|")) return html`<pre>${text}</pre>`;
  if (!text.startsWith("- ")) return text && html`<p class="lines">${inline(text)}</p>`;
  const items = text.slice(2).split("\n- ");
  return html`<ul>${items.map((item) => html`<li class="lines">${inline(item)}</li>`)}</ul>`;
}

export function inline(text: string): Content {
  return text.split(/(`[^`\n]+`|\*\*[^*\n]+\*\*)/).map((piece, index) => {
    if (index % 2 === 0) return piece;
    return piece.startsWith("`") ? html`<code>${piece.slice(1, -1)}</code>` : html`<b>${piece.slice(2, -2)}</b>`;
  });
}
