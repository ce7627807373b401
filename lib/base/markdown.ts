import { oneLine, plain } from "./text.ts";

const JOINER = "\u2060";

/** Text that a forge shows as it is: it mentions nobody and closes no issue. For titles and commit messages. */
export function unlinked(text: string): string {
  return plain(text)
    .replace(/(?<!\w)@(?=\w)/g, `@${JOINER}`)
    .replace(/(#|\bGH-|\/issues\/)(?=\d)/gi, `$1${JOINER}`);
}

/** Someone else's words as Markdown that cannot break the layout around them either. */
export function inert(text: string): string {
  return unlinked(text)
    .replace(/<|```|~~~|!\[/g, (mark) => `\\${mark}`)
    .replace(/^(\s*)([#=/]|-{2,})/gm, "$1\\$2");
}

/** One line of someone else's words, for a list item or a table cell. */
export function cell(text: string, max = 300): string {
  return inert(oneLine(text, max)).replaceAll("|", "\\|");
}

export function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  if (!rows.length) return "";
  return [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}
