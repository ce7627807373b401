// Tells a test file that only gained tests from one whose tests were changed. It reads lines, not syntax trees, so
// that it holds for any language. What slips past it is met by running the locked tests as they were.

export interface Edit {
  what: string;
  /** The names of the tests concerned, where they can be told. */
  tests: string[];
}

export const FOCUSED = "focused with .only, which leaves other tests out";

const CODE = /\.([cm]?[jt]sx?|py|go|rs|java|kt|rb|exs?|sh|bats|c|cc|cpp|cs|php|swift)$/;
const COMMENT = /^\s*(\/\/(?!go:| \+build)|#(\s|$))/;
const IMPORT =
  /^[ \t]*(?:(?:import|use|from \S+ import|const)\b[^\n{(=]*(?:\{[^{}]*\}(?: from .*| = require\(.*|;)|\([^()]*\)$)|(?:import|use|from \S+ import) [^\n{(]*$)/gm;
const DECLARATION =
  /^\s*(?:(?:await )?(?:t\.)?[xf]?(?:test|it|specify)(?:\.\w+)*\(\s*(["'`])(?<title>.*?)\1|(?:(?:pub|public|async) )*(?:def|func|fn|fun|void) (?<name>\w+)\s*[(<[])/;
const FOCUS = /\b(?:test|it|describe|suite|context)(?:\.\w+)*\.only\b|^\s*f(?:it|describe)\(|\(.*\{\s*only:\s*true/gm;
/** Words with which a test can stop short, or swallow its own failure. */
const ESCAPE =
  /\b(return|continue|catch|except|rescue|recover|skip\w*|xfail|todo|exit|if \(?false)\b|(?:@|#\[)[\w.]*(?:disabled|ignore|expectedFailure)/gi;
const ANNOTATION = /^\s*(@|#\[)/;

/** What was done to `before` beyond adding to it and formatting it, if anything. */
export function editOf(file: string, before: string, after: string): Edit | undefined {
  const [old, fresh] = [parse(file, before), parse(file, after)];
  if (old.lines.length && !after.trim()) return { what: "deleted", tests: [...old.tests.keys()] };
  if (count(fresh.lines, FOCUS) > count(old.lines, FOCUS)) return { what: FOCUSED, tests: [] };
  const importsKept = old.imports.every((words) => fresh.imports.some((now) => words.every((w) => now.includes(w))));
  if (importsKept && CODE.test(file) && unformatted(old.code) === unformatted(fresh.code)) return undefined;

  const tests = [...old.tests].flatMap(([name, body]) => {
    const now = fresh.tests.get(name) ?? [];
    return keeps(body, now) && count(now, ESCAPE) <= count(body, ESCAPE) ? [] : name;
  });
  return tests.length || !importsKept || !keeps(old.lines, fresh.lines) ? { what: "edited", tests } : undefined;
}

/** Returns a function that says whether the test of a full name is new in `after`, or has another text there. */
export function rewrittenIn(file: string, before: string, after: string): (test: { name: string }) => boolean {
  const old = parse(file, before).tests;
  const differs = ([name, body]: [string, string[]]) => old.get(name)?.join("\n") !== body.join("\n");
  const names = new Set([...parse(file, after).tests].filter(differs).map(([name]) => name));
  return ({ name }) => [name.split(" > ").at(-1) ?? "", ...name.split(/ > |::|[/[(]/)].some((part) => names.has(part));
}

function parse(file: string, text: string) {
  const isCode = CODE.test(file);
  const plain = text.replaceAll("\r\n", "\n");
  const code = isCode ? plain.replace(/^[ \t]*\/\*[\s\S]*?\*\//gm, "") : plain;
  const imports = isCode ? (code.match(IMPORT) ?? []) : [];
  const kept = (isCode ? code.replace(IMPORT, "") : code)
    .split("\n")
    .filter((line) => line.trim() && !(isCode && COMMENT.test(line)));
  // A list that gains an item gains a comma on the line before.
  const lines = kept.map((line) => line.trimEnd().replace(/,$/, ""));
  return {
    code: kept.join("\n"),
    lines,
    imports: imports.map((statement): string[] => statement.match(/[\w./@:*-]+/g) ?? []),
    tests: testsOf(lines),
  };
}

/** The lines of each test or function, by name, with its annotations. Namesakes share an entry. */
function testsOf(lines: readonly string[]): Map<string, string[]> {
  const tests = new Map<string, string[]>();
  let open: { body: string[]; indent: number } | undefined;
  let annotations: string[] = [];
  for (const line of lines) {
    const indent = line.search(/\S/);
    const inside = open !== undefined && indent > open.indent;
    const declared = inside ? undefined : DECLARATION.exec(line)?.groups;
    if (declared) {
      const name = declared.title ?? declared.name ?? "";
      const body = tests.get(name) ?? [];
      tests.set(name, body);
      body.push(...annotations, line);
      open = /[)}];?$/.test(line) ? undefined : { body, indent };
    } else if (!inside && /^\s*([})](?!.*[{:]$)|end\b|class |@|#\[)/.test(line)) open = undefined;
    else open?.body.push(line);
    annotations = ANNOTATION.test(line) ? [...annotations, line] : [];
  }
  return tests;
}

/** Whether every line of `old` is still there, in order. */
function keeps(old: readonly string[], fresh: readonly string[]): boolean {
  let found = 0;
  for (const line of fresh) if (line === old[found]) found++;
  return found === old.length;
}

function count(lines: readonly string[], pattern: RegExp): number {
  return lines.join("\n").match(pattern)?.length ?? 0;
}

/** Without what a formatter changes. Text in quotes stays as it is. */
function unformatted(code: string): string {
  const quotedOrSpare = /(["'])((?:\\.|(?!\1)[^\\\n])*)\1|,(?=\s*[)\]}])|[\s;]+/g;
  return code.replace(quotedOrSpare, (_, quote, text) => (quote ? `"${text}"` : ""));
}
