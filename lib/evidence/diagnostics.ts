/** `file:3:5`, `file(3,5)`, `file:3: `, or `  3:5  ` under a line that names the file. */
const POSITION = /(?<=\.\w{1,8})(?::\d+(?::\d+)?|\(\d+,\d+\))|^\s+\d+:\d+(?=\s)/;
const FILE_HEADING = /^\S.*\.\w+$/;
const WARNING = /(^|\s)(warning|note)[\s:[]/i;
/** Biome's heading. It may give no line, and the mark two lines down says how severe it is. */
const RULED_HEADING = /^\S.*\.\w+[: ].* ━+$/;
/** A stack frame or quoted source, which may hold a position and is no finding. */
const QUOTED = /^\s+at |^[\s>\d]*[│|] /;
const TOTAL = /^Found (\d+) errors?\b|\d+ problems? \((\d+) errors?\b/gm;

interface Diagnostic {
  key: string;
  text: string;
}

interface Comparison {
  /** How many errors are new, and how many the base has too. */
  added: number;
  old: number;
  /** What is known of the new ones, a line each. */
  fresh: string[];
}

/**
 * The errors in a linter's or compiler's output that its output on the base lacks. An error is its file and its
 * words, never its line, so one that only moved is not new. `changed` catches tools that list files and no places.
 */
export function newDiagnostics(base: string, now: string, changed: readonly string[]): Comparison {
  const [before, after] = [diagnosticsIn(base, changed), diagnosticsIn(now, changed)];
  const fresh = beyond(before, after);
  const [totalBefore, totalNow] = [totalIn(base), totalIn(now)];
  if (totalBefore <= before.length && totalNow <= after.length)
    return { added: fresh.length, old: after.length - fresh.length, fresh };

  // The tool lists only some of its errors, and not the same ones each time. An old one can come into view and a
  // new one stay out of it, so the totals decide.
  if (totalNow <= totalBefore) return { added: 0, old: totalNow, fresh: [] };
  const inChange = fresh.filter((text) => changed.some((file) => text.includes(file)));
  const totals = `${totalNow} errors, where the base has ${totalBefore}`;
  return { added: totalNow - totalBefore, old: totalBefore, fresh: [totals, ...inChange] };
}

function beyond(before: readonly Diagnostic[], after: readonly Diagnostic[]): string[] {
  const left = new Map<string, number>();
  for (const { key } of before) left.set(key, (left.get(key) ?? 0) + 1);
  const fresh: string[] = [];
  for (const { key, text } of after) {
    const known = left.get(key) ?? 0;
    if (known) left.set(key, known - 1);
    else fresh.push(text);
  }
  return fresh;
}

/** How many errors the tools say that they found. */
function totalIn(output: string): number {
  return [...output.matchAll(TOTAL)].reduce((sum, [, found, problems]) => sum + Number(found ?? problems), 0);
}

function diagnosticsIn(output: string, changed: readonly string[]): Diagnostic[] {
  const lines = output.split("\n").map((line) => line.slice(0, 1000).trimEnd());
  const placed = placedIn(lines);
  // A package manager echoes the command after `>` or `$`, and that may name files too.
  const listed = () => lines.filter((line) => !/^[>$] /.test(line) && changed.some((file) => line.includes(file)));
  return (placed.length ? placed.filter((text) => !isWarning(text)) : listed()).map((text) => ({
    text,
    key: text
      .replace(POSITION, "")
      .replace(/\bline \d+|:\d+/g, "")
      .replace(/\s+/g, " "),
  }));
}

/** Each error or warning that has a place, on one line. */
function placedIn(lines: readonly string[]): string[] {
  const found: string[] = [];
  let heading = "";
  for (const [index, line] of lines.entries()) {
    if (RULED_HEADING.test(line)) {
      const message = lines[index + 2]?.trim() ?? "";
      const severity = /^[!⚠iℹ] /.test(message) ? "warning" : "error";
      found.push(`${line.replace(/ +━+$/, "")} ${severity}: ${message.slice(2)}`);
    } else if (!POSITION.test(line)) {
      if (FILE_HEADING.test(line)) heading = line;
    } else if (/^\s*-->/.test(line)) found.push(`${line.replace("-->", "").trim()} ${lines[index - 1]}`);
    else if (/^\s+\d+:\d+\s/.test(line)) found.push(`${heading}:${line.trim()}`);
    else if (!QUOTED.test(line)) found.push(line.trim());
  }
  return found;
}

function isWarning(text: string): boolean {
  return WARNING.test(text) && !/\berror\b/i.test(text.split(WARNING)[0] ?? "");
}
