import path from "node:path";
import { heldTo } from "../../../lib/evidence/results.ts";
import { ROOT } from "../../support/world.ts";
import { caseIn, statuses, suitesOf } from "../suite.ts";

const HEAD = 'const assert = require("node:assert/strict");\n';
const NODE_HEAD = 'const assert = require("node:assert/strict"), { describe, it, before } = require("node:test");\n';
const CART = `describe("the cart", () => {
  it("adds up", () => assert.equal(require("../sum.js")(1, 2), 3));
  it("rounds", () => {
    assert.equal(41, 42);
  });
  it.skip("is later", () => {});
  it("twice", () => {});
  it("twice", () => {});
});
`;
const FOCUSED = 'it.only("chosen", () => {});\nit("left out", () => assert.fail());\n';
const EXITS = 'it("first", () => {});\nit("leaves", () => process.exit(0));\nit("never", () => assert.fail());\n';
const NESTS = `it("starts a runner", () => {
  assert.doesNotMatch(process.env.PATH, /::|suite-\\w+.bin/);
  const env = { ...process.env, NODE_TEST_CONTEXT: undefined };
  const inner = require("node:child_process").spawnSync("node", ["--test", "inner.js"], { env, encoding: "utf8" });
  assert.match(inner.stdout, /inner test/);
}, 60000);
`;

const project = (head, more = {}) => ({
  "package.json": "{}",
  "sum.js": "module.exports = (a, b) => {\n  if (a < 0) {\n    return 0;\n  }\n  return a + b;\n};\n",
  "inner.js": `${NODE_HEAD}it("inner test", () => assert.fail());\n`,
  "a/cart.test.js": head + CART,
  "a/nests.test.js": head + NESTS,
  "b/broken.test.js": `${head}require("./missing.js");\n`,
  "c/exits.test.js": head + EXITS,
  "d/focused.test.js": head + FOCUSED,
  ...more,
});

function expectCart(suite, runner) {
  expect(suite).toMatchObject({ runner, incomplete: undefined });
  expect(suite.exitCode).not.toBe(0);
  expect(
    suite.cases
      .filter(({ loadError }) => !loadError)
      .map(({ id, status }) => `${status} ${id}`)
      .sort(),
  ).toEqual([
    "failed a/cart.test.js > the cart > rounds",
    "passed a/cart.test.js > the cart > adds up",
    "passed a/cart.test.js > the cart > twice",
    "passed a/cart.test.js > the cart > twice (2)",
    "passed a/nests.test.js > starts a runner",
    "skipped a/cart.test.js > the cart > is later",
  ]);
  expect(caseIn(suite, "rounds")).toMatchObject({ file: "a/cart.test.js", line: 5, expected: "42", actual: "41" });
}

function expectLoadError(suite) {
  const message = expect.stringContaining("./missing.js");
  expect(caseIn(suite, "broken")).toMatchObject({
    file: "b/broken.test.js",
    status: "failed",
    loadError: true,
    message,
  });
}

test("jest reports each test and its coverage, through a script that sets NODE_OPTIONS, watches and bails", async () => {
  const more = {
    "package.json": '{"jest":{"transform":{}}}',
    "d/focused.test.js": `${FOCUSED}it.only("compares", () => expect({ n: 1 }).toEqual({ n: 2 }));\n`,
  };
  const [all, exits, focused] = await suitesOf(project(HEAD, more), [
    "NODE_OPTIONS=--no-warnings jest -i --watchAll --bail 1 --coverage --coverageProvider=v8 --coverageReporters=text -- a/cart a/nests b/broken",
    "jest -i c/exits",
    "jest -i d/focused",
  ]);
  expect(caseIn(focused, "left out").status).toBe("skipped");
  expect(caseIn(focused, "compares")).toMatchObject({ expected: "{ n: 2 }", actual: "{ n: 1 }" });
  expectCart(all, "jest");
  expectLoadError(all);
  expect(all.coverage["sum.js"].missed).toContain(3);
  expect(exits).toMatchObject({ exitCode: 0, incomplete: "jest stopped before its last test" });
});

test("vitest reports each test, and fails a file that exits or is focused", async () => {
  const [all, odd] = await suitesOf(project(HEAD), [
    "vitest watch --globals --no-isolate --no-file-parallelism --reporter=dot --bail 1 a/cart a/nests b/broken",
    "vitest --globals --no-file-parallelism c/exits d/focused",
  ]);
  expectCart(all, "vitest");
  expectLoadError(all);
  expect(statuses(odd)).toMatchObject({
    "c/exits.test.js > leaves": "failed",
    "d/focused.test.js > left out": "skipped",
  });
});

test("mocha reports each test beside the project's own reporter, also when it starts a second process", async () => {
  const hook = `${HEAD}describe("db", () => { before(() => assert.fail("no db")); it("reads", () => {}); });\n`;
  const [all, broken, exits, focused, hooked, none] = await suitesOf(project(HEAD, { "e/hook.js": hook }), [
    "PATH=/first:$PATH mocha --no-warnings --timeout 0 --reporter tap --bail --watch a",
    ...["mocha a b", "mocha c", "mocha d", "mocha e", "mocha nothing"],
  ]);
  expectCart(all, "mocha");
  expect(all.output).toMatch(/not ok \d the cart rounds/);
  expectLoadError(broken);
  expect(exits.incomplete).toBe("mocha stopped before its last test");
  expect(statuses(focused)).toEqual({ "d/focused.test.js > chosen": "passed" });
  expect(hooked.cases).toMatchObject([{ name: "(outside any test)", message: expect.stringContaining("no db") }]);
  expect(none).toMatchObject({ runner: "mocha", cases: [], incomplete: undefined });
});

test("node --test reports each test, whatever reporters the command has", async () => {
  const more = {
    "e/plain.js": `${HEAD}assert.ok(true);\n`,
    "e/helper.js": "exports.one = 1;\n",
    "e/hook.js": `${NODE_HEAD}describe("db", () => { before(() => assert.fail("no db")); it("reads", () => {}); });\n`,
    "e/killed.js": `${NODE_HEAD}it("dies", () => process.kill(process.pid, "SIGKILL"));\n`,
    "f/typed.ts": 'import test from "node:test";\ntest("is typed", (): void => {});\n',
  };
  const [all, exits, odd, typed] = await suitesOf(project(NODE_HEAD, more), [
    "node --test --watch --experimental-test-coverage a/*.js b/*.js",
    "node --test --test-reporter=spec c/*.js",
    "node --test --test-reporter=junit --test-reporter-destination=junit.xml e/*.js",
    "tsx --test f/typed.ts",
  ]);
  expectCart(all, "node:test");
  expectLoadError(all);
  expect(all.coverage["sum.js"].missed).toContain(3);
  expect(statuses(exits)).toMatchObject({ "c/exits.test.js > (outside any test)": "failed" });
  expect(odd.runner).toBe("node:test");
  expect(statuses(odd)).toEqual({
    "e/plain.js > (the file)": "passed",
    "e/hook.js > db > reads": "failed",
    "e/hook.js > (outside any test)": "failed",
    "e/killed.js > (load error)": "failed",
  });
  expect(statuses(typed)).toEqual({ "f/typed.ts > is typed": "passed" });
});

test("several runners in one command are all read, through make and workspaces", async () => {
  const scripts = (test) => JSON.stringify({ scripts: { test } });
  const [suite, ...others] = await suitesOf(
    {
      Makefile: "test:\n\tnpm test --workspaces\n",
      "package.json": '{"workspaces":["packages/*"]}',
      "packages/a/package.json": scripts("node --test"),
      "packages/a/test/one.js": `${NODE_HEAD}it("works", () => assert.fail());\n`,
      "packages/b/package.json": scripts("mocha"),
      "packages/b/test/one.js": 'it("works", () => {});\n',
    },
    undefined,
    { setupCommand: "" },
  );
  expect(others).toEqual([]);
  expect(suite).toMatchObject({ command: "make test", runner: "mocha, node:test" });
  expect(statuses(suite)).toEqual({
    "packages/a/test/one.js > works": "failed",
    "packages/b/test/one.js > works": "passed",
  });
});

test("a runner that cannot be seen leaves the exit code, unless the base had its report", async () => {
  const hidden = `env -i ${process.execPath} ${path.join(ROOT, "node_modules/mocha/bin/mocha.js")}`;
  const [works, fails, uncompiled] = await suitesOf(project(HEAD), [
    `${hidden} d`,
    `${hidden} a/cart.test.js`,
    `echo "a/cart.test.ts(3,7): error TS2305: no 'total'."; false && mocha`,
  ]);
  expect(works).toMatchObject({ runner: undefined, exitCode: 0, incomplete: undefined, cases: [] });
  expect(heldTo([works], [works])).toEqual([works]);
  expect(heldTo([{ ...works, runner: "mocha" }], [works])[0].incomplete).toContain("mocha left no report");
  expect(fails.incomplete).toBe("it failed before mocha reported");
  expect(uncompiled).toMatchObject({ incomplete: undefined, cases: [{ loadError: true, line: 3 }] });
});
