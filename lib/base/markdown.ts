import { oneLine, plain } from "./text.ts";

/** Shows as nothing, and stops a forge from recognising the word that it is in. */
const JOINER = "\u2060";
const MENTION = /(?<![A-Za-z0-9])@(?=[\w.\\])/g;
const NUMBERED = /(#|\bGH-)(?=\d)/gi;
const SKIPS_CI = /\[(?=(?:skip|no)[ _-](?:ci|actions)\]|(?:ci|actions)[ _-]skip\])|skip-(?=checks:)/gi;
/** A joiner before the address parts it from any closing keyword, and the link still works. */
const ISSUE_URL = /(?<!\u2060)https?:\/\/(?=[^\s]{1,300}?\/(?:issues|work_items|pull|merge_requests)\/\d)/gi;
/** GitHub's and GitLab's keywords, where something like a reference follows. */
const CLOSING =
  /\b((?:clos|resolv)(?:e[sd]?|ing)|(?:fix|implement)(?:e?s|ed|ing)?)(?=:?\s+(?:issues? +)?(?:[\w./-]*#\d|GH-\d|https?:))/gi;

/** Inline code on one line, and what takes backticks before it can: an address, or a run of them that closes nothing. */
const CODE = /(?<!`)(?<ticks>``?)(?!`).+?(?<!`)\k<ticks>(?!`)|(?:(?:https?|ftp):\/\/|www\.)[^ \t]*|`+/gi;
/** What would start a heading, a rule, a table, a quick action or a definition, inside a quote or a list too. */
const BLOCK_START = /^((?:[ \t>]|[-+*][ \t]|\d{1,9}[.)][ \t])*?)(#+(?:\s|$)|[-=:|][-=:| \t]*$|\/\w|>>>|::|\$\$|\[\[)/;

/** Text that a forge shows as it is: it mentions nobody, closes no issue and skips no CI. For titles and commit messages. */
export function unlinked(text: string): string {
  return plain(text)
    .replace(/(https?:\/\/[^\s@]{1,300}\/)@/g, "$1%40")
    .replace(MENTION, `@${JOINER}`)
    .replace(NUMBERED, `$1${JOINER}`)
    .replace(SKIPS_CI, `$&${JOINER}`)
    .replace(ISSUE_URL, `${JOINER}$&`);
}

/** Someone else's words as Markdown that cannot break the layout around them either. Inline code stays as it is. */
export function inert(text: string): string {
  // GitLab, and a squashed commit's message, close issues from inside code too.
  const lines = plain(text).replace(CLOSING, `$1${JOINER}`).split("\n");
  return lines.map((line) => inertLine(line).replace(BLOCK_START, "$1\\$2")).join("\n");
}

function inertLine(line: string): string {
  let result = "";
  let from = 0;
  for (const { 0: code, groups, index } of line.matchAll(CODE)) {
    if (!groups?.ticks) continue;
    result += escaped(line.slice(from, index)) + code;
    from = index + code.length;
  }
  return result + escaped(line.slice(from));
}

/** Backslashes, entities, HTML, fences, images, link definitions and any link whose address is not plain. */
function escaped(prose: string): string {
  return unlinked(prose)
    .replace(/\\(?![A-Za-z0-9 ])/g, "\\\\")
    .replace(/&(?=#?\u2060?\w+;)/g, "&amp;")
    .replace(/<(?!=? )/g, "&lt;")
    .replace(/`|~(?=~~)|(?<=!)\[|(?<=\]):|(?<=\])\((?![^\s`()<"']*\))/g, "\\$&");
}

/** One line of someone else's words, for a list item or a table cell. */
export function cell(text: string, max = 300): string {
  return inert(oneLine(text, max))
    .replace(/^\\(?=\|)/, "")
    .replaceAll("|", "\\|");
}

export function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  if (!rows.length) return "";
  return [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n");
}
