// Rust keeps unit tests in the source file, so one file has a locked part and a free one.

/** An item that is compiled only for tests, with its attributes. */
export interface TestItem {
  start: number;
  end: number;
  /** Inside another item, where it cannot be moved to another version of the file. */
  nested: boolean;
}

const LITERAL_OR_COMMENT =
  /\/\/.*|\/\*[\s\S]*?\*\/|\b[bc]?r(#*)"[\s\S]*?"\1|"(?:[^"\\]|\\[\s\S])*"|'(?:[^'\\\n]|\\[^\n][^'\n]{0,8})'/gu;
const FOR_TESTS = /^#\[\s*(cfg\(\s*(all\(\s*)?test\b|(\w+::)*(test|rstest|test_case)\b)/;
const MODULE = /^(?:pub(?:\([^)]*\))? )?mod (\w+);/gm;

export function testItems(source: string): TestItem[] {
  // Blanked out, so that a brace in a string or a comment does not count.
  const code = source.replace(LITERAL_OR_COMMENT, (text) => " ".repeat(text.length));
  const items: TestItem[] = [];
  let depth = 0;
  let attributesFrom: number | undefined;
  for (let at = 0; at < code.length; at++) {
    const char = code.charAt(at);
    if (code.startsWith("#[", at)) {
      attributesFrom ??= at;
      const forTests = FOR_TESTS.test(code.slice(at, at + 100));
      const end = endOf(code, at, forTests ? "};" : "]");
      if (forTests) {
        items.push({ start: attributesFrom, end, nested: depth > 0 });
        attributesFrom = undefined;
      }
      at = end - 1;
    } else if (char.trim()) {
      attributesFrom = undefined;
      if (char === "{") depth++;
      if (char === "}") depth--;
    }
  }
  return items;
}

/** Just past the first of `enders` that is outside all brackets. A field or a variant ends with its parent. */
function endOf(code: string, from: number, enders: string): number {
  let depth = 0;
  for (let at = from; at < code.length; at++) {
    const char = code.charAt(at);
    if ("([{".includes(char)) depth++;
    if (")]}".includes(char)) depth--;
    if (depth < 0) return at;
    if (depth === 0 && enders.includes(char)) return char === "}" && code[at + 1] === ";" ? at + 2 : at + 1;
  }
  return code.length;
}

export function testsIn(source: string): string {
  return testItems(source)
    .map(({ start, end }) => source.slice(start, end))
    .join("\n");
}

/** The code of `onto` with the tests of `from`. Those of `modules` that only `from` declares are declared too. */
export function graftTests(onto: string, from: string, modules: ReadonlySet<string>): string {
  const outer = (source: string) => testItems(source).filter(({ nested }) => !nested);
  const codeOf = (source: string) =>
    outer(source).reduceRight((text, { start, end }) => text.slice(0, start) + text.slice(end), source);
  const code = codeOf(onto);
  const declared = new Set([...code.matchAll(MODULE)].map(([, name]) => name));
  const declarations = [...codeOf(from).matchAll(MODULE)]
    .filter(([, name = ""]) => modules.has(name) && !declared.has(name))
    .map(([line]) => line);
  if (!declarations.length && testsIn(onto) === testsIn(from)) return onto;
  const tests = outer(from).map(({ start, end }) => from.slice(start, end));
  return `${[code.trimEnd(), ...declarations, ...tests].join("\n\n")}\n`;
}
