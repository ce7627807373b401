/** `file:3:5`, `file(3,5)`, `file:3: `, or `  3:5  ` under a line that names the file. */
const POSITION = /(?<=\.\w{1,8})(?::\d+(?::\d+)?|\(\d+,\d+\))|^\s+\d+:\d+(?=\s)/;
const FILE_HEADING = /^\S.*\.\w+$/;
const WARNING = /(^|\s)(warning|note)[\s:[]/i;

/**
 * The errors in a linter's or compiler's output that its output on the base lacks. An error is its file and its
 * words, never its line, so one that only moved is not new. `changed` catches tools that list files and no places.
 */
export function newDiagnostics(
  base: string,
  now: string,
  changed: readonly string[],
): { fresh: string[]; old: number } {
  const left = new Map<string, number>();
  for (const { key } of diagnosticsIn(base, changed)) left.set(key, (left.get(key) ?? 0) + 1);
  const all = diagnosticsIn(now, changed);
  const fresh: string[] = [];
  for (const { key, text } of all) {
    const known = left.get(key) ?? 0;
    if (known) left.set(key, known - 1);
    else fresh.push(text);
  }
  return { fresh, old: all.length - fresh.length };
}

function diagnosticsIn(output: string, changed: readonly string[]): { key: string; text: string }[] {
  const lines = output.split("\n").map((line) => line.slice(0, 1000).trimEnd());
  const found: string[] = [];
  let heading = "";
  for (const [index, line] of lines.entries()) {
    if (!POSITION.test(line) && FILE_HEADING.test(line)) heading = line;
    // A stack frame is a crash, not a finding.
    if (!POSITION.test(line) || /^\s+at /.test(line)) continue;
    if (/^\s*-->/.test(line)) found.push(`${line.replace("-->", "").trim()} ${lines[index - 1]}`);
    else found.push(/^\s+\d+:\d+\s/.test(line) ? `${heading}:${line.trim()}` : line.trim());
  }
  // A package manager echoes the command after `>` or `$`, and that may name files too.
  const listed = () => lines.filter((line) => !/^[>$] /.test(line) && changed.some((file) => line.includes(file)));
  return (found.length ? found.filter((text) => !isWarning(text)) : listed()).map((text) => ({
    text,
    key: text
      .replace(POSITION, "")
      .replace(/\bline \d+|:\d+/g, "")
      .replace(/[\s━]+/g, " "),
  }));
}

function isWarning(text: string): boolean {
  return WARNING.test(text) && !/\berror\b/i.test(text.split(WARNING)[0] ?? "");
}
