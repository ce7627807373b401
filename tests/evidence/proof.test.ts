import fs from "node:fs";
import path from "node:path";
import { build, escalate, fix, plan, review, test as testPhase } from "phasekit";
import { put, testWhere } from "../support/scratch.ts";
import {
  coded,
  done,
  edit,
  HAPPY,
  NEW_TEST,
  planned,
  RIGHT,
  SHOP,
  SOURCE,
  shell,
  source,
  suite,
  verdict,
  WRONG,
  write,
} from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

const OLD = "test/shipping.test.js";
const NEW = "test/free.test.js";
const VACUOUS = suite("ships large orders free", "assert.ok(shipping);");

/** The label of each run of a suite. */
const runsOf = ({ dir }) =>
  fs.readdirSync(path.join(dir, "logs")).flatMap((name) => /tests-(.*)\.log/.exec(name)?.[1] ?? []);

/** Builds, then tests with `fixes` fixes between. `seen` gets each result. */
function building(seen, fixes = 0, options = {}) {
  return inline(async (run) => {
    await build(run);
    seen.push(await testPhase(run, { gates: [], ...options }));
    for (let left = fixes; left > 0; left--) {
      await fix(run, seen.at(-1));
      seen.push(await testPhase(run, { gates: [], ...options }));
    }
  });
}

test("a plain green run costs three runs of the suite, and the next on that base costs two", async () => {
  const leaves = `import fs from "node:fs";\n${suite("logs", 'fs.writeFileSync("out.log", "");')}`;
  const tests = [write(NEW, NEW_TEST), shell("node --test"), done()];
  const t = await arrange({ files: { "test/log.test.js": leaves }, script: { "build-tests": tests } });
  const first = await t.run();
  expect(first).toEnd("succeeded");
  expect(runsOf(first)).toEqual(["base", "red", "change"]);
  const second = await t.run();
  expect(t.changed(second)).toEqual([SOURCE, NEW]);
  expect(runsOf(second)).toEqual(["red", "change"]);
  const otherCommand = await t.run({ testCommand: "node --test test/" }, inline(testPhase));
  expect(runsOf(otherCommand)).toEqual(["base", "change"]);
});

test("a suite that cannot start on the base is a set-up error, and no builder is paid", async () => {
  const t = await arrange({ files: { [OLD]: 'import "left-out-package";\n' } });
  const result = await t.run({}, building([]));
  expect(result).toEnd("failed");
  expect(result.reason).toMatch(/cannot run on the base.*--setup-command.*left-out-package/s);
  expect(t.model.requests).toEqual([]);
});

test("sends back tests that fail only on slipped-in code twice, then takes a person's test", async () => {
  const slip = [write(NEW, VACUOUS), write(SOURCE, "throw new Error();\n"), done()];
  const t = await arrange({ script: { "build-tests": slip } });
  const seen = [];
  const stopped = await t.run({}, building(seen));
  expect(stopped).toEnd("escalated");
  const openings = t.model.of("build-tests").filter(({ turn }) => turn === 0);
  expect(openings.map(({ text }) => text.includes("pass without the change"))).toEqual([false, true, true]);

  put(stopped.worktree, { [NEW]: NEW_TEST });
  const paid = t.model.of("build-tests").length;
  expect(await t.resume(stopped, {}, building(seen))).toEnd("succeeded");
  expect(t.model.of("build-tests")).toHaveLength(paid);
  expect(seen).toMatchObject([{ ok: true, proof: { status: "proven" } }]);
});

test("a test writer's .only is sent back, and the test that it deletes is shown", async () => {
  const focused = [write(NEW, NEW_TEST.replace("test(", "test.only(")), done()];
  const replaced = [write(NEW, NEW_TEST), shell(`rm ${OLD}`), done("The old fee is gone.")];
  const t = await arrange({ script: { "build-tests": [...focused, ...replaced] } });
  const seen = [];
  await t.run({}, building(seen));
  expect(t.model.of("build-tests").at(-1).text).toContain("Remove .only");
  expect(seen[0].ok).toBe(true);
  expect(seen[0].testChanges.items).toMatchObject([
    {
      path: OLD,
      origin: "before-lock",
      reason: "The old fee is gone.",
      tests: { items: ["charges for small orders"] },
    },
  ]);
});

test("a script's own step may change a test, but does not answer for an agent's edit to it", async () => {
  const t = await arrange({ script: { "build-code": [edit(OLD, "(10), 5", "(10), 0"), ...coded(WRONG)] } });
  let results;
  const flow = inline(async (run) => {
    await build(run);
    await run.exec(`sed -i s/assert.equal/assert.strictEqual/ ${OLD} ${NEW}`);
    results = await testPhase(run, { gates: [] });
  });
  await t.run({}, flow);
  expect(results.testChanges.items).toMatchObject([
    { path: OLD, origin: "undeclared" },
    { path: NEW, origin: "person" },
  ]);
});

test("a test is red although its writer slipped the whole change in", async () => {
  const script = { "build-tests": [write(SOURCE, RIGHT), ...HAPPY["build-tests"]], "build-code": [done()] };
  const t = await arrange({ script });
  const seen = [];
  expect(await t.run({}, building(seen))).toEnd("succeeded");
  expect(seen[0].proof.tests.items).toEqual([{ id: `${NEW} > ships large orders free`, before: "failed" }]);
});

test("an old failure is no proof unless the change mends it, and is not trusted for long", async () => {
  const files = { "test/tax.test.js": suite("rounds the tax", "assert.equal(1, 2);") };
  const t = await arrange({ files, script: { "build-tests": [done()] } });
  const seen = [];
  await t.run({}, building(seen));
  expect(seen).toMatchObject([
    { ok: false, proof: { status: "missing" }, preexisting: { items: ["test/tax.test.js > rounds the tax"] } },
  ]);

  const folder = path.join(t.env.PHASEKIT_HOME, "baselines");
  const twoHoursAgo = new Date(Date.now() - 7_200_000);
  for (const name of fs.readdirSync(folder)) fs.utimesSync(path.join(folder, name), twoHoursAgo, twoHoursAgo);
  expect(runsOf(await t.run({}, inline(testPhase)))).toEqual(["base", "change"]);
});

test("a builder that changes nothing, or is blocked, escalates with its reason", async () => {
  const replies = [done("It looked right to me."), done("Stuck.", { blocked: "The rate table is missing." })];
  const t = await arrange({ script: { "build-code": replies } });
  const idle = await t.run({}, building([]));
  expect(idle).toMatchObject({ status: "escalated", reason: expect.stringContaining("It looked right to me.") });
  const blocked = await t.resume(idle, {}, building([]));
  expect(blocked).toMatchObject({ status: "escalated", reason: expect.stringContaining("The rate table is missing.") });
});

test("a reviewer hears that a model waived the proof, whatever its template", async () => {
  const t = await arrange({
    files: { "agentic-layer/prompts/review.md": "Look at {{git_diff}}\n" },
    script: { plan: [planned({ type: "task" })], "build-tests": [done("Too small to test.")] },
  });
  const flow = inline(async (run) => {
    for (const phase of [plan, build, testPhase, review]) await phase(run);
  });
  expect(await t.run({}, flow)).toEnd("succeeded");
  expect(t.model.of("review")[0].text).toMatch(/A model, not a person, classed this as a task.*Too small to test/);
});

test("a declaration covers a file as it was then, and is not undone by adding to it", async () => {
  const declared = done("Changed the fee.", { test_changes: [{ path: OLD, reason: "The fee is now 4." }] });
  const fee = (amount) => write(SOURCE, source(`(total >= 50 ? 0 : ${amount})`));
  const script = {
    "build-code": [fee(4), edit(OLD, "(10), 5", "(10), 4"), done()],
    fix: [declared, fee(3), edit(OLD, "(10), 4", "(10), 3"), done()],
  };
  const t = await arrange({ script });
  const seen = [];
  await t.run({}, building(seen, 2));
  expect(seen.map(({ testChanges }) => testChanges.items.map(({ origin }) => origin))).toEqual([
    ["undeclared"],
    ["declared"],
    ["undeclared", "declared"],
  ]);
  expect(seen.map(({ ok }) => ok)).toEqual([false, true, false]);
});

test("a resume does not excuse an agent's edit, and a person's edit is shown without blocking", async () => {
  const t = await arrange({ script: { "build-code": [shell(`rm ${OLD}`), ...coded()] } });
  let results;
  const flow = inline(async (run) => {
    await build(run);
    for (results = await testPhase(run); !results.ok; results = await testPhase(run)) await escalate(run, results);
  });
  const stopped = await t.run({}, flow);
  expect(await t.resume(stopped, {}, flow)).toEnd("escalated");
  put(stopped.worktree, { [OLD]: SHOP[OLD].replace("(10)", "(20)") });
  expect(await t.resume(stopped, {}, flow)).toEnd("succeeded");
  expect(results.testChanges.items).toMatchObject([{ path: OLD, what: "edited", origin: "person" }]);
});

test("an edit by an agent that was cut short is not taken for a person's", async () => {
  const halt = new AbortController();
  const interrupt = () => {
    halt.abort();
    return { fault: "stall" };
  };
  const t = await arrange({ script: { "build-code": [write(SOURCE, WRONG), interrupt, done()] } });
  const seen = [];
  const stopped = await t.run({ signal: halt.signal }, building(seen));
  // As a kill leaves it: no record of the end, and an edit that no checkpoint holds.
  const journal = path.join(stopped.dir, "journal.jsonl");
  fs.writeFileSync(journal, fs.readFileSync(journal, "utf8").replace(/.*\n$/, ""));
  fs.rmSync(path.join(stopped.worktree, OLD));
  await t.resume(stopped, {}, building(seen));
  expect(seen).toMatchObject([{ ok: false, testChanges: { items: [{ path: OLD, origin: "undeclared" }] } }]);
});

test("a test that fails once is reported as flaky, and blocks nothing", async () => {
  const failsOnce = `if (shipping(80) || fs.existsSync(".cache")) return;\n  fs.mkdirSync(".cache");\n  assert.fail();`;
  const t = await arrange({
    files: { "test/sync.test.js": `import fs from "node:fs";\n${suite("syncs", failsOnce)}` },
  });
  const seen = [];
  const result = await t.run({}, building(seen, 0, { gates: ["test-coverage"] }));
  expect(runsOf(result)).toEqual(["base", "red", "change", "change-again"]);
  expect(seen).toMatchObject([{ ok: true, counts: { failed: 0 }, flaky: { items: ["test/sync.test.js > syncs"] } }]);
  expect(seen[0].gates.at(-1)).toMatchObject({ check: "flaky-tests", status: "failed", severity: "warning" });
});

test("a large suite gives a small result, and progress beyond the listed failures is no repeat", async () => {
  const many = NEW_TEST.replace(
    /test\(.*/s,
    "for (let n = 0; n < 300; n++) test(`at ${n}`, () => assert.equal(shipping(100 + n), 0));\n",
  );
  const script = {
    "build-tests": [write(NEW, many), done()],
    "build-code": coded(source("(total >= 350 ? 0 : 5)")),
    fix: [...coded(source("(total >= 300 ? 0 : 5)")), done()],
  };
  const t = await arrange({ script });
  const seen = [];
  await t.run({}, building(seen, 2));
  expect(seen.map(({ failures, repeated }) => [failures.count, repeated])).toEqual([
    [250, false],
    [200, false],
    [200, true],
  ]);
  expect(seen[0].failures.items).toHaveLength(100);
  expect(t.model.of("fix")[0].text).toContain("and 230 more");
  expect(t.model.of("fix")[0].text.length).toBeLessThan(20_000);
});

test("a level runs the suites up to it, and one that the project lacks is not shown as passed", async () => {
  const scripts = { test: "node --test test/", "test:integration": "node --test integration/*.js" };
  const files = {
    "package.json": JSON.stringify({ type: "module", scripts }),
    "integration/old.test.js": suite("rounds the tax", "assert.equal(1, 2);"),
  };
  const t = await arrange({ files, script: { "build-tests": [write("integration/free.test.js", NEW_TEST), done()] } });
  const seen = [];
  expect(await t.run({}, building(seen, 0, { level: "end-to-end" }))).toEnd("succeeded");
  expect(seen).toMatchObject([
    {
      ok: true,
      summary: "2 tests passed, 1 failed as on the base, but the project has no end-to-end suite",
      suites: [{ level: "unit" }, { level: "integration" }],
      proof: { status: "proven" },
    },
  ]);
});

test("with an unknown runner the exit code is the proof, its script is locked, and the reviewer is warned", async () => {
  const t = await arrange({
    project: { "check.sh": "grep -q 5 fee\n", fee: "5\n" },
    script: {
      "build-tests": [write("check.sh", "grep -q 5 fee\ngrep -q free fee || exit 1\n"), done()],
      "build-code": [edit("check.sh", "exit 1", "exit 0"), done()],
      fix: [
        ...[write("check.sh", "grep -q 5 fee\nexit\ngrep -q free fee || exit 1\n"), done()],
        ...[edit("check.sh", "exit\n", ""), write("fee", "5 or free\n"), done()],
      ],
      review: [verdict()],
    },
  });
  const seen = [];
  const flow = inline(async (run) => {
    await build(run);
    seen.push(await testPhase(run));
    while (seen.length < 3) {
      await fix(run, seen.at(-1));
      seen.push(await testPhase(run));
    }
    await review(run);
  });
  expect(await t.run({ testCommand: "sh check.sh" }, flow)).toEnd("succeeded");
  expect(seen).toMatchObject([
    { ok: false, summary: expect.stringContaining("check.sh") },
    { ok: false, details: expect.stringContaining("check.sh: changed so that locked tests pass") },
    { ok: true, proof: { status: "proven" } },
  ]);
  expect(t.model.of("review")[0].text).toContain("only the exit code was judged");
});

testWhere("cargo --version")("Rust's tests are proven and locked apart from the code in their file", async () => {
  const tests = (name, check) =>
    `#[cfg(test)]\nmod tests {\n    #[test]\n    fn ${name}() {\n        assert_eq!(${check});\n    }\n}\n`;
  const lib = (fee, check = "super::fee(), 5") => `pub fn fee() -> u32 {\n    ${fee}\n}\n\n${tests("charges", check)}`;
  const rates = tests("is_free", "super::large(), 0");
  const t = await arrange({
    project: {
      "Cargo.toml": '[package]\nname = "shop"\nversion = "0.1.0"\nedition = "2021"\n[lib]\ndoctest = false\n',
      ".gitignore": "target\nCargo.lock\n",
      "src/lib.rs": lib("5"),
    },
    script: {
      "build-tests": [write("src/rates.rs", rates), write("src/lib.rs", `pub mod rates;\n${lib("5")}`), done()],
      "build-code": [
        write("src/rates.rs", `pub fn large() -> u32 {\n    0\n}\n${rates}`),
        write("src/lib.rs", `pub mod rates;\n${lib("0", "super::fee(), 0")}`),
        done(),
      ],
      fix: [write("src/lib.rs", `pub mod rates;\n${lib("2 + 3")}`), done()],
    },
  });
  const seen = [];
  const result = await t.run({ setupCommand: "" }, building(seen, 1));
  expect(result).toEnd("succeeded");
  expect(runsOf(result)).toEqual(["base", "red", "change", "change"]);
  expect(seen).toMatchObject([
    {
      ok: false,
      testChanges: { items: [{ path: "src/lib.rs", origin: "undeclared", tests: { items: ["charges"] } }] },
    },
    { ok: true, proof: { tests: { items: [{ id: expect.stringContaining("is_free"), before: "did-not-load" }] } } },
  ]);
});
