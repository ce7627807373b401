import { truncate } from "../../base/text.ts";

const MAX_LINES_NAMED = 20;

export interface Replacement {
  old: string;
  replacement: string;
  all?: boolean;
}

/** Replaces text whatever its line endings, and changes nothing else. It throws an error that says what to try. */
export function replaceText(text: string, { old, replacement, all }: Replacement): { text: string; lines: number[] } {
  const [flat, wanted, fresh] = [flatten(text), old.replaceAll("\r\n", "\n"), replacement.replaceAll("\r\n", "\n")];
  if (!wanted) throw new Error("old_string is empty. Give the text to replace, or use write for a whole file.");
  if (wanted === fresh) throw new Error("old_string and new_string are the same.");
  // Overlapping matches make a single edit ambiguous too.
  const starts = occurrences(flat, wanted, all ? wanted.length : 1);
  const lines = linesAt(flat, starts);
  if (!starts.length) throw new Error(nearMiss(flat, wanted));
  if (starts.length > 1 && !all) {
    throw new Error(`old_string matches ${starts.length} times, at ${named(lines)}. Add context, or set replace_all.`);
  }
  return { text: splice(text, starts, wanted, fresh), lines };
}

/** `content` with the line endings of `text`. */
export function rewriteText(text: string, content: string): string {
  return content.includes("\r") ? content : splice(text, [0], flatten(text), content);
}

/** A lone CR ends a line only in a file with no LF. */
function breaksOf(text: string): RegExp {
  return text.includes("\n") ? /\r?\n/g : /\r/g;
}

/** With every line ending as LF. */
export function flatten(text: string): string {
  return text.replace(breaksOf(text), "\n");
}

/** Makes the change on the flattened text, then gives each line break an ending: an old one its own. */
function splice(text: string, starts: readonly number[], old: string, fresh: string): string {
  const flat = flatten(text);
  const endings = text.match(breaksOf(text)) ?? [];
  const origins = originsOf(old, fresh);
  const oldBreaks = old.split("\n").length - 1;
  let line = 0;
  const keep = (part: string) => part.replaceAll("\n", () => endings[line++] ?? "\n");
  let result = "";
  let from = 0;
  for (const start of starts) {
    result += keep(flat.slice(from, start));
    let index = 0;
    result += fresh.replaceAll("\n", () => endings[line + (origins[index++] ?? 0)] ?? endings.at(-1) ?? "\n");
    line += oldBreaks;
    from = start + old.length;
  }
  return result + keep(flat.slice(from));
}

/** For each line of `fresh`, the line of `old` whose ending it takes. The lines that both end with are paired. */
function originsOf(old: string, fresh: string): number[] {
  const [before, after] = [old.split("\n"), fresh.split("\n")];
  let shared = 1;
  while (shared < Math.min(before.length, after.length) && before.at(-1 - shared) === after.at(-1 - shared)) shared++;
  const shift = before.length - after.length;
  return after.map((_, index) =>
    index >= after.length - shared ? index + shift : Math.max(Math.min(index, before.length - shared - 1), 0),
  );
}

function occurrences(text: string, part: string, step: number): number[] {
  const starts: number[] = [];
  for (let at = text.indexOf(part); at >= 0; at = text.indexOf(part, at + step)) starts.push(at);
  return starts;
}

/** The line numbers of ascending offsets. */
function linesAt(text: string, offsets: readonly number[]): number[] {
  let line = 1;
  let next = text.indexOf("\n");
  return offsets.map((offset) => {
    for (; next >= 0 && next < offset; next = text.indexOf("\n", next + 1)) line++;
    return line;
  });
}

export function named(lines: readonly number[]): string {
  const distinct = [...new Set(lines)];
  const more = distinct.length > MAX_LINES_NAMED ? " and more" : "";
  return `line${distinct.length > 1 ? "s" : ""} ${distinct.slice(0, MAX_LINES_NAMED).join(", ")}${more}`;
}

/** Says how `wanted` misses, and shows what the file has there. */
function nearMiss(text: string, wanted: string): string {
  const lines = text.split("\n");
  const asked = wanted.trim().split("\n");
  const excerpt = (first: number) => {
    const shown = lines.slice(first - 1, first - 1 + asked.length).map((line, index) => `${first + index}\t${line}`);
    return `The file has:\n${truncate(shown.join("\n"), 4000)}`;
  };
  const squeeze = (part: string) => part.replace(/[^\S\n]/g, "");
  const [bare, bareWanted] = [squeeze(text), squeeze(wanted.trim())];
  const loose = bareWanted ? linesAt(bare, occurrences(bare, bareWanted, bareWanted.length)) : [];
  if (loose[0]) return `old_string differs only in white space from ${named(loose)}. ${excerpt(loose[0])}`;
  if (asked.every((line) => /^\s*\d+\t/.test(line))) return "old_string must not hold the line numbers that read adds.";

  // Each line that is in the file votes for where the whole would start.
  const positions = new Map(bareWanted.split("\n").map((line, index) => [line, index]));
  const votes = new Map<number, number>();
  for (const [index, line] of bare.split("\n").entries()) {
    const first = index + 1 - (positions.get(line) ?? Number.POSITIVE_INFINITY);
    if (line && first > 0) votes.set(first, (votes.get(first) ?? 0) + line.length);
  }
  const [best] = [...votes].sort((a, b) => b[1] - a[1]);
  if (best) return `old_string is not in the file. The closest text is at line ${best[0]}. ${excerpt(best[0])}`;
  return "old_string is not in the file. Read it again, and copy the text exactly.";
}
