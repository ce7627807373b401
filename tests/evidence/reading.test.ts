// The parts of the evidence that only read text.
import { faultOf } from "../../lib/evidence/compare.ts";
import { coverageOf } from "../../lib/evidence/covered.ts";
import { newDiagnostics } from "../../lib/evidence/diagnostics.ts";
import { mergeFindings } from "../../lib/evidence/findings.ts";
import { parseHunks } from "../../lib/evidence/hunks.ts";
import { editOf } from "../../lib/evidence/lock/edits.ts";
import { graftTests, testsIn } from "../../lib/evidence/lock/rust.ts";
import { settingsReader } from "../../lib/evidence/lock/settings.ts";
import { lookUp } from "../../lib/evidence/ties.ts";
import { settle } from "../../lib/evidence/trials.ts";

describe("a locked test file", () => {
  const FILES = {
    py: "from cart import total\n\n\ndef test_sum():\n    assert total([2]) == 2\n\n\ndef test_text():\n    assert str(total) != 'a b'\n",
    go: 'package cart\n\nimport "testing"\n\nfunc TestSum(t *testing.T) {\n\tcases := []int{\n\t\t1,\n\t}\n\tcheck(t, cases)\n}\n',
    js: 'import { a } from "./a.js";\nconst { b } = require("./b.js");\nconst want = [1, 2];\ndescribe("cart", () => {\n  it("sums", () => {\n    expect(a()).toBe(want);\n  });\n  it("is short", () => expect(b).toBe(1));\n});\n',
  };
  const replacing = (kind, from, to) => editOf(`x.${kind}`, FILES[kind], FILES[kind].replace(from, to));

  test.each([
    ["py", /$/, "\ndef test_more():\n    if not total:\n        return\n"],
    ["py", "import total", "import (\n    tax,\n    total,\n)"],
    ["py", /\n/g, "\r\n"],
    ["py", "def test_text", "# Why.\ndef test_text"],
    ["go", "\t\t1,\n", "\t\t1,\n\t\t2,\n"],
    ["go", 'import "testing"', 'import (\n\t"fmt"\n\t"testing"\n)'],
    ["go", /$/, "\nfunc helper() int {\n\treturn 1\n}\n"],
    ["js", "{ a }", "{\n  a,\n  c,\n}"],
    ["js", "{ b }", "{ b, c }"],
    [
      "js",
      /\}\);\n$/,
      '  const c = () => {\n    return 1;\n  };\n  it("adds", () => {\n    expect(c()).toBe(1);\n  });\n});\n',
    ],
    ["js", "[1, 2]", "[\n  1,\n  2,\n]"],
  ])("may gain tests and be formatted (%s, %s)", (kind, from, to) => {
    expect(FILES[kind].replace(from, to)).not.toBe(FILES[kind]);
    expect(replacing(kind, from, to)).toBeUndefined();
  });

  test.each([
    ["py", "== 2", "== 3", ["test_sum"]],
    ["py", "'a b'", "'ab'", ["test_text"]],
    ["py", "    assert total", "    pytest.xfail()\n    assert total", ["test_sum"]],
    ["py", "    assert total", "    if False:\n        assert total", ["test_sum"]],
    ["py", "    assert total", "    # assert total", ["test_sum"]],
    ["py", "from cart", "from fake", []],
    ["go", "\tcheck", "\tt.Skip()\n\tcheck", ["TestSum"]],
    ["go", "\t\t1,\n", "", ["TestSum"]],
    ["js", "[1, 2]", "[12]", []],
    ["js", 'it("sums"', 'xit("sums"', ["sums"]],
    ["js", "    expect(a", "return;\n    expect(a", ["sums"]],
    ["js", "describe(", "describe.skip(", []],
  ])("is edited by anything else (%s, %s to %j)", (kind, from, to, tests) => {
    expect(replacing(kind, from, to)).toEqual({ what: "edited", tests });
  });
});

describe("a Rust source file", () => {
  const code = (body) => `pub fn brace<'a>(_: &'a str) -> char {\n    ${body}\n}\n`;
  const tests = (check) =>
    `#[allow(unused)]\n#[cfg(test)]\nmod tests {\n    // }\n    #[test]\n    fn works() {\n        assert_eq!(super::brace(r#"}"}"#), ${check});\n    }\n}`;
  const TAIL = '\npub const LAST: &str = "#[test] fn no() {}";\n';

  test("is split at its test items, whatever its strings and comments hold", () => {
    expect(testsIn(code("'{'") + tests("'}'") + TAIL)).toBe(tests("'}'"));
    expect(testsIn("#[cfg(not(test))]\nfn real() {}\n")).toBe("");
    expect(testsIn("#[cfg(test)]\nuse a::{b, c};\n#[tokio::test]\nasync fn t() {}\nfn f() {}")).toBe(
      "#[cfg(test)]\nuse a::{b, c};\n#[tokio::test]\nasync fn t() {}",
    );
  });

  test("takes another version's tests and their modules, and none of its code", () => {
    const from = `pub mod rates;\nmod other;\n${code("'y'")}${tests("'y'")}`;
    const grafted = graftTests(code("'x'") + tests("'x'") + TAIL, from, new Set(["rates"]));
    expect(grafted).toBe(`${code("'x'")}${TAIL}\npub mod rates;\n\n${tests("'y'")}\n`);
  });
});

describe("the settings of the checks", () => {
  const project = { suites: [{ expanded: "npm test\nnpm run unit" }], lint: "npm run style" };
  const differ = (file, before, after) => {
    const read = settingsReader(project, file);
    return read !== undefined && read(before) !== read(after);
  };
  const scripts = { test: "npm run unit", unit: "jest", style: "npm run es", es: "eslint ." };
  const json = (more = {}, rest = {}) => JSON.stringify({ scripts: { ...scripts, ...more }, ...rest });
  const PYPROJECT =
    '[project]\ndependencies = [\n  "a>=1",\n]\n[tool.pytest.ini_options]\ntestpaths = [\n  "a",\n  "b",\n]\n';
  const CARGO = '[package]\nname = "a"\n[lib]\npath = "a.rs"\n[dependencies]\n';

  test.each([
    ["package.json", json(), json({ unit: "jest a" }), true],
    ["package.json", json(), json({ es: "true" }), true],
    ["package.json", json(), json({ pretest: "rm test/a.js" }), true],
    ["package.json", json(), json({}, { jest: { testPathIgnorePatterns: ["a"] } }), true],
    ["package.json", json(), json({ "test:watch": "jest --watch" }, { devDependencies: { jest: "30" } }), false],
    ["pyproject.toml", PYPROJECT, PYPROJECT.replace('  "b",\n', ""), true],
    ["pyproject.toml", PYPROJECT, `${PYPROJECT}[tool]\nruff.lint.ignore = ["F"]\n`, true],
    ["pyproject.toml", PYPROJECT, PYPROJECT.replace('"a>=1",', '"a>=1",\n  "pytest==8",'), false],
    ["Cargo.toml", CARGO, CARGO.replace("[dep", "test = false\n[dep"), true],
    ["Cargo.toml", CARGO, CARGO.replace("[lib]", "autotests = false\n[lib]"), true],
    ["Cargo.toml", CARGO, `${CARGO}test-case = "3"\n[dev-dependencies.a]\nversion = "1"\n`, false],
    ["pom.xml", "<a/>", "<skipTests>true</skipTests>", true],
    ["tsconfig.json", "{}", '{ "exclude": ["src"] }', true],
    ["Makefile", "a:", "b:", false],
  ])("are told from the rest of %s (%#)", (file, before, after, expected) => {
    expect(differ(file, before, after)).toBe(expected);
  });
});

test.each([
  ["tsc", (file, line, text) => `${file}(${line},5): error TS2322: ${text}`],
  ["go vet, mypy and ruff", (file, line, text) => `${file}:${line}:5: ${text}`],
  [
    "eslint",
    (file, line, text) =>
      `/work/${file}\n  ${line}:5  error  ${text}  rule\n  ${line}:9  warning  ${line} odd  other\n`,
  ],
  ["clippy", (file, line, text) => `error: ${text}\n  --> ${file}:${line}:5\n   |\n${line} | let a = 1;`],
])("an error from %s is new unless it only moved", (_, format) => {
  const output = (...errors) =>
    [...errors.map((error) => format(...error)), `Found ${errors.length} errors.`].join("\n");
  const base = output(["a.ts", 3, "unused x"], ["a.ts", 9, "unused y"]);
  const judge = (...errors) => newDiagnostics(base, output(...errors), ["a.ts"]);
  expect(judge(["a.ts", 14, "unused x"])).toEqual({ added: 0, old: 1, fresh: [] });
  expect(judge(["a.ts", 3, "unused x"], ["a.ts", 9, "unused z"]).fresh).toEqual([expect.stringContaining("unused z")]);
  expect(judge(["a.ts", 3, "unused x"], ["a.ts", 4, "unused x"]).fresh).toHaveLength(1);
  expect(judge(["b.ts", 3, "unused x"]).fresh).toEqual([expect.stringContaining("b.ts")]);
});

test("a formatter that lists files has a new error in each changed file that it did not list before", () => {
  expect(newDiagnostics("[warn] a.js", "[warn] a.js\n[warn] b.js", ["a.js", "b.js"]).fresh).toEqual(["[warn] b.js"]);
});

test("hunks keep odd names, and lines that look like headers", () => {
  const diff = [
    ...["diff --git a/a b.js b/a b.js", "--- a/a b.js\t", "+++ b/a b.js\t", "@@ -1 +1,2 @@", "--- x", "+++ y", "+z"],
    ...[
      "@@ -7,2 +7,0 @@",
      "-p",
      "-q",
      "diff --git a/gone b/gone",
      "--- a/gone",
      "+++ /dev/null",
      "@@ -1 +0,0 @@",
      "-r",
    ],
    ...['diff --git "a/q\\"" "b/q\\""', "--- /dev/null", '+++ "b/q\\""', "@@ -0,0 +1 @@", "+s"],
  ];
  expect(parseHunks(diff.join("\n"))).toEqual([
    { path: "a b.js", line: 1, removed: ["-- x"], added: ["++ y", "z"] },
    { path: "a b.js", line: 8, removed: ["p", "q"], added: [] },
    { path: 'q"', line: 1, removed: [], added: ["s"] },
  ]);
});

test("coverage of a change counts its executable lines, and names what the report leaves out", () => {
  const hunk = (path, line, count) => ({ path, line, added: Array(count).fill("x"), removed: [] });
  const report = { "a.js": { hit: [1, 2, 9], missed: [3, 4, 6, 8] } };
  expect(coverageOf(report, [hunk("a.js", 2, 6), hunk("b.js", 1, 1), hunk("c.css", 1, 1)])).toEqual({
    total: { covered: 3, executable: 7 },
    changed: { covered: 1, executable: 4 },
    uncovered: { count: 2, items: ["a.js:3-4", "a.js:6"] },
    unreported: { count: 1, items: ["b.js"] },
  });
});

test("a second run clears only the failures that it sees pass", () => {
  const suite = (statuses) => ({
    exitCode: Object.values(statuses).includes("failed") ? 1 : 0,
    cases: Object.entries(statuses).map(([id, status]) => ({ id, name: id, status })),
  });
  const { cases, flaky } = settle(
    suite({ a: "failed", b: "failed", c: "failed", d: "failed", e: "passed" }),
    suite({ a: "passed", b: "failed", c: "skipped", e: "failed" }),
  );
  expect(flaky).toEqual(["a", "e"]);
  expect(cases.filter(({ status }) => status === "failed").map(({ id }) => id)).toEqual(["b", "c", "d"]);
});

test.each([
  [{ old: "failed", other: "passed" }, 1, undefined],
  [{ old: "failed", other: "passed" }, 2, "t: exit code 2, where the base had 1"],
  [{ old: "passed", other: "passed" }, 1, "t: exit code 1"],
  [{ old: "skipped", other: "skipped" }, 0, "t: no test ran"],
  [{}, 0, "t: no test ran"],
])("a suite that ends as %j with exit code %d has the fault %s", (statuses, exitCode, summary) => {
  const suite = (all, code) => {
    const cases = Object.entries(all).map(([id, status]) => ({ id, name: id, status }));
    return { command: "t", runner: "jest", output: "", exitCode: code, cases };
  };
  const base = { result: suite({ old: "failed", other: "passed" }, 1), failing: new Set(["old"]) };
  expect(faultOf(base, suite(statuses, exitCode), false)?.summary).toBe(summary);
});

test("findings merge when place and words agree, and the gravest wins", () => {
  const finding = (severity, line, description, more = {}) => ({ severity, file: "a.js", line, description, ...more });
  const merged = mergeFindings([
    [finding("tech_debt", 3, "The query is built from user input", { suggestion: "Bind it." })],
    [finding("blocker", 4, "The query is built from raw user input."), finding("skippable", 4, "The name is unclear")],
    [finding("tech_debt", 40, "The query is built from user input")],
  ]);
  expect(merged.map(({ severity, line, suggestion }) => [severity, line, suggestion])).toEqual([
    ["blocker", 4, "Bind it."],
    ["tech_debt", 40, undefined],
    ["skippable", 4, undefined],
  ]);
});

test("a test that a reviewer names is found by its whole name, never by a part", () => {
  const cases = [
    { id: "a.js > cart > sums", status: "passed" },
    { id: "b.js > sums", status: "skipped" },
  ];
  const statuses = ["a.js > sums", "cart > sums", "sums", "sum", "c.js > sums"].map(
    (name) => lookUp(cases, name).status,
  );
  expect(statuses).toEqual(["passed", "passed", "skipped", "not-found", "not-found"]);
  expect(lookUp([], "sums").status).toBe("unchecked");
});

test.each([
  ["test_a.py", "@unittest.skip('later')\n", "def test_a():\n    assert 1\n", "test_a"],
  ["ATest.java", "@Disabled\n", "@Test\nvoid adds() {\n  check();\n}\n", "adds"],
  ["a_test.rs", "#[ignore]\n", "#[test]\nfn adds() {\n  check();\n}\n", "adds"],
])("an annotation that skips an old test in %s is an edit, and one on a new test is not", (file, mark, old, name) => {
  expect(editOf(file, old, mark + old)).toEqual({ what: "edited", tests: [name] });
  expect(editOf(file, old, old + mark + old.replace(name, "other"))).toBeUndefined();
});
