import { createHash } from "node:crypto";
import { stripVTControlCharacters } from "node:util";

/** The one way to cut long text. The result is well-formed, at most `max` long, and says how much is missing. */
export function truncate(text: string, max: number, keep: "ends" | "head" | "tail" = "ends"): string {
  if (text.length <= max) return text.toWellFormed();
  const room = max - cutMark(text.length).length;
  if (room <= 0) return head(text, max);
  const front = { ends: room >> 1, head: room, tail: 0 }[keep];
  const [start, end] = [head(text, front), tail(text, room - front)];
  return start + cutMark(text.length - start.length - end.length) + end;
}

/** Stands where text was left out. */
export function cutMark(count: number, unit = "characters"): string {
  return `\n[… ${count} ${unit} cut …]\n`;
}

function head(text: string, length: number): string {
  return text
    .slice(0, length)
    .replace(/[\ud800-\udbff]$/, "")
    .toWellFormed();
}

function tail(text: string, length: number): string {
  return text
    .slice(text.length - length)
    .replace(/^[\udc00-\udfff]/, "")
    .toWellFormed();
}

/** Drops escape codes and control characters, so that text cannot drive a terminal. */
export function plain(text: string): string {
  return stripVTControlCharacters(text).replace(/(?![\n\t])[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, "");
}

/** For titles and progress lines. */
export function oneLine(text: string, max = 120): string {
  const line = plain(text).replace(/\s+/g, " ").trim();
  return line.length <= max ? line.toWellFormed() : `${head(line, max - 1).trimEnd()}…`;
}

/** A code fence that its content cannot close. */
export function fenced(text: string, language = ""): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return `${fence}${language}\n${text.replace(/\n+$/, "")}\n${fence}`;
}

/** A Markdown list, with a count in place of what goes past `max` items. */
export function bullets(items: readonly string[], max = Number.POSITIVE_INFINITY): string {
  const shown = items.slice(0, max).map((item) => `- ${item.replaceAll("\n", "\n  ")}`);
  return [...shown, ...(items.length > max ? [`- … and ${items.length - max} more`] : [])].join("\n");
}

/** A heading with its body, or nothing when the body is empty. */
export function section(title: string, body: string | undefined, level = 2): string {
  return body?.trim() ? `${"#".repeat(level)} ${title}\n\n${body.trim()}` : "";
}

export function paragraphs(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join("\n\n");
}

/** `1,234`. The first use of `toLocaleString` would add 20 ms to every start. */
export function grouped(count: number): string {
  return String(count).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export function digest(text: string, length = 12): string {
  return createHash("sha256").update(text).digest("hex").slice(0, length);
}

/** ` Did you mean "x"?` for the closest of `known`, to end an error message with. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const [best] = [...known].map((word) => ({ word, far: distance(name, word) })).sort((a, b) => a.far - b.far);
  return best ? ` Did you mean "${best.word}"?` : "";
}

function distance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (const [i, letter] of [...a.slice(0, 100)].entries()) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(Math.min((next[j] ?? 0) + 1, (row[j + 1] ?? 0) + 1, (row[j] ?? 0) + Number(letter !== b[j])));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}
