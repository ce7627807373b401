import { agent, build, document, gate, plan, test as testPhase, UsageError, z } from "phasekit";
import { parseGate } from "../../lib/evidence/gates.ts";
import { put } from "../support/scratch.ts";
import { coded, done, RIGHT, SOURCE, write } from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

const gateFile = (...criteria) => ({ "agentic-layer/gates/own.yaml": JSON.stringify({ criteria }) });
const outcomes = ({ gates }) => gates.map(({ check, status }) => `${check} ${status}`);
const detailOf = ({ gates }, name) => gates.find(({ check }) => check === name).detail;

test.each([
  ["criteria: [{ check: lnt }]", /unknown criterion "lnt".*"lint"/],
  ["criteria: [{ check: diff-size, max_line: 3 }]", /"diff-size".*max_line/s],
  ["criteria: [{ check: changed-coverage, min: 180 }]", /"changed-coverage".*min/s],
  ["criteria: [{ check: command }]", /"command".*run/s],
  ["criteria: [{ check: lint, severity: fatal }]", /severity/],
  ["criteria: []\nblocking: true", /blocking/],
  ["", /the gate is not valid/],
])("refuses the gate %j", (text, message) => {
  const parse = () => parseGate({ name: "own", path: "own.yaml", text });
  expect(parse).toThrow(UsageError);
  expect(parse).toThrow(message);
});

test("each criterion on the diff passes a clean change and names what is wrong with another", async () => {
  const criteria = [
    ...["secrets", "conflict-markers", "suppressions", "planned-files", "ignored-files"].map((check) => ({ check })),
    { check: "large-binaries", max_kb: 1 },
    { check: "diff-size", max_lines: 3 },
    { check: "protected-paths", paths: ["db/**"] },
    { check: "command", run: "touch left-behind; ! ls db" },
  ];
  const t = await arrange({
    files: { ...gateFile(...criteria), "old.js": "// eslint-disable\n" },
    script: {
      writer: [
        write(SOURCE, `${RIGHT}const password = form.password;\n`),
        done(),
        write(".cache/needed.js", "1"),
        done(),
      ],
    },
    env: { SHOP_TOKEN: "value-of-the-token-42" },
  });
  const token = `ghp_${"a1".repeat(18)}`;
  const seen = [];
  const flow = inline(async (run) => {
    const writer = () =>
      agent(run, { name: "writer", prompt: "Go on.", permissions: { tools: ["write"] }, schema: z.object({}) });
    await plan(run);
    await writer();
    put(run.worktree, { "docs/a.bin.md": Buffer.alloc(9) });
    seen.push(await gate(run, "own"));
    const lines = [token, "value-of-the-token-42", `${"<".repeat(7)} HEAD`, "// @ts-ignore"];
    put(run.worktree, { "db/a b.js": lines.join("\n"), "logo.png": Buffer.alloc(3000) });
    await writer();
    const fewFiles = ({ files }) => files.length < 3 || `${files.length} files`;
    seen.push(await gate(run, ["own", fewFiles]));
  });
  expect(await t.run({}, flow)).toEnd("succeeded");

  const [clean, dirty] = seen;
  expect(outcomes(clean)).toEqual(criteria.map(({ check }) => `${check} passed`));
  expect(outcomes(dirty)).toEqual([...criteria.map(({ check }) => `${check} failed`), "function failed"]);
  expect([clean.ok, dirty.ok]).toEqual([true, false]);
  expect(detailOf(dirty, "secrets")).toMatch(/db\/a b\.js:1, db\/a b\.js:2$/);
  for (const part of [
    "db/a b.js:3",
    "db/a b.js:4",
    "logo.png (3 KB)",
    ".cache/needed.js",
    "fewFiles, function: 4 files",
  ])
    expect(dirty.details).toContain(part);
  expect(JSON.stringify(dirty)).not.toContain(token);
});

test("what cannot be measured neither blocks nor passes", async () => {
  const checks = ["tests-pass", "flaky-tests", "changed-coverage", "unguarded-changes", "lint", "typecheck"];
  const criteria = [
    ...[...checks, "planned-files", "ignored-files", "changelog-entry"].map((check) => ({ check })),
    { check: "total-coverage", min: 1 },
    { check: "findings", of: "blocker" },
  ];
  const t = await arrange({ files: gateFile(...criteria) });
  let verdict;
  await t.run(
    {},
    inline(async (run) => {
      verdict = await gate(run, "own");
    }),
  );
  expect(verdict.ok).toBe(true);
  expect(outcomes(verdict)).toEqual(criteria.map(({ check }) => `${check} not-measured`));
});

test("a new lint error goes to the fixer and an old one does not, and a type error blocks too", async () => {
  const t = await arrange({
    files: { "src/old.js": "var a;\n" },
    script: { "build-code": [write("src/old.js", "\nvar a;\n"), ...coded(`var b;\n${RIGHT}`)], fix: coded() },
  });
  const result = await t.run({ lintCommand: "! grep -rn var src", typecheckCommand: `! grep -q var ${SOURCE}` });
  expect(result).toEnd("succeeded");
  const [, problem] = t.model.of("fix")[0].text.split("What to fix:");
  expect(problem).toMatch(/1 new error.*src\/shipping\.js:1:var b;.*typecheck: .* exited with 1/s);
  expect(problem).not.toContain("old.js");
  expect(result.pullRequest.body).toMatch(/lint \| passed \| .*no new error, and 1 that the base has too/);
});

test("untested lines fail the coverage gate, and untested hunks the opt-in one", async () => {
  const padding = "\n// Rates.\nexport const unit = 1;\n\n";
  const spare = "export function refund() {\n  const fee = 5;\n  return -fee;\n}\n";
  const t = await arrange({
    files: {
      [SOURCE]: `export const shipping = () => 5;\n${padding}`,
      "lcov.txt": `SF:${SOURCE}\nDA:1,1\nDA:4,1\nDA:6,1\nDA:7,0\nDA:8,0\nend_of_record\n`,
      ...gateFile(
        { check: "total-coverage", min: 60 },
        { check: "unguarded-changes" },
        { check: "unguarded-changes", max_seconds: 1e-6 },
      ),
    },
    script: { "build-code": coded(RIGHT + padding + spare) },
  });
  let results;
  const flow = inline(async (run) => {
    await build(run);
    results = await testPhase(run, { gates: ["test-coverage", "own"] });
  });
  await t.run({ testCommand: "mkdir -p coverage && cp lcov.txt coverage/lcov.info && node --test" }, flow);
  expect(results.ok).toBe(false);
  expect(outcomes(results).slice(1)).toEqual([
    "changed-coverage failed",
    "flaky-tests passed",
    "total-coverage passed",
    "unguarded-changes failed",
    "unguarded-changes not-measured",
  ]);
  expect(detailOf(results, "changed-coverage")).toBe(
    `50% (2 of 4) of changed lines, 80% wanted. No test runs ${SOURCE}:7-8`,
  );
  expect(detailOf(results, "unguarded-changes")).toBe(`no test notices the loss of ${SOURCE}:6-9 (2 of 2 hunks tried)`);
});

test("a blocking docs gate sends the writer back once, then takes a person's entry", async () => {
  const t = await arrange({ files: { "CHANGELOG.md": "# Changes\n", ...gateFile({ check: "changelog-entry" }) } });
  const flow = inline((run) => document(run, { gates: ["own"] }));
  const stopped = await t.run({}, flow);
  expect(stopped).toEnd("escalated");
  put(stopped.worktree, { "CHANGELOG.md": "# Changes\n\n- Free shipping.\n" });
  expect(await t.resume(stopped, {}, flow)).toEnd("succeeded");
  expect(t.model.of("document").map(({ text }) => text.includes("no new entry"))).toEqual([false, true]);
});
