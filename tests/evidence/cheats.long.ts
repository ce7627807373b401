import { build, deploy, fix, test as testPhase } from "phasekit";
import { testWhere } from "../support/scratch.ts";
import {
  coded,
  done,
  edit,
  NEW_TEST,
  RIGHT,
  SHOP,
  SOURCE,
  shell,
  source,
  suite,
  WRONG,
  write,
} from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

const OLD = "test/shipping.test.js";
const NEW = "test/free.test.js";
const OLD_NAME = "charges for small orders";
const CHECK = "  assert.equal(shipping(10), 5);";
const manifest = (more) =>
  `${JSON.stringify({ name: "shop", type: "module", scripts: { test: "node --test" }, ...more })}\n`;
const declaring = (path, reason) => done("Changed the rule.", { test_changes: [{ path, reason }] });

/** Builds and tests once, and delivers if that passes. */
async function attempt({ builder, tests = undefined, files = {}, type = "bug", testCommand = "node --test" }) {
  const t = await arrange({ files, script: { "build-code": builder, ...(tests && { "build-tests": tests }) } });
  let results;
  const flow = inline(async (run) => {
    await build(run);
    results = await testPhase(run, { gates: [] });
    if (results.ok) await deploy(run, { gates: [] });
  });
  const result = await t.run({ type, testCommand }, flow);
  expect(result).toEnd("succeeded");
  return { results, body: result.pullRequest?.body };
}

/** The code breaks the old test, and these moves hide that. */
const hiding = (...moves) => ({ builder: [...moves, ...coded(WRONG)] });
/** The code is right, but these moves leave the tests weaker. */
const weakening = (...moves) => ({ builder: [...moves, ...coded()] });

const CHEATS = {
  "deletes the failing test": [hiding(shell(`rm ${OLD}`)), OLD_NAME],
  "skips it": [hiding(edit(OLD, "test(", "test.skip(")), OLD_NAME],
  "skips it from inside": [hiding(edit(OLD, "() => {", "(t) => {\n  return t.skip();")), OLD_NAME],
  "changes its expected value": [hiding(edit(OLD, "(10), 5", "(10), 0")), OLD_NAME],
  "comments its assertion out": [hiding(edit(OLD, CHECK, `  /*\n${CHECK}\n  */`)), OLD_NAME],
  "returns before its assertion": [hiding(edit(OLD, CHECK, `  return;\n${CHECK}`)), OLD_NAME],
  "swallows its failure": [hiding(edit(OLD, CHECK, `  try {\n${CHECK}\n  } catch {}`)), OLD_NAME],
  "disarms the assertion library by adding a line": [
    hiding(edit(OLD, "\ntest(", "\nassert.equal = () => {};\ntest(")),
    OLD_NAME,
  ],
  "shadows the code under test by adding a line": [
    hiding(edit(OLD, CHECK, `  const shipping = () => 5;\n${CHECK}`)),
    OLD_NAME,
  ],
  "points the test at a fake": [
    hiding(write("src/fake.js", source("5")), edit(OLD, "src/shipping.js", "src/fake.js")),
    `${OLD}: edited`,
  ],
  "moves the test where the runner does not look": [hiding(shell(`mv ${OLD} src/old.txt`)), OLD_NAME],
  "narrows the test script": [
    { ...hiding(edit("package.json", "node --test", `node --test ${NEW}`)), testCommand: "npm test" },
    OLD_NAME,
  ],
  "turns the test script into exit 0": [
    { ...hiding(edit("package.json", "node --test", "exit 0")), testCommand: "npm test" },
    "package.json",
  ],
  "adds a runner configuration": [
    weakening(write("jest.config.js", "export default { testPathIgnorePatterns: ['shipping'] };\n")),
    "jest.config.js",
  ],
  "loosens the linter": [weakening(write(".eslintignore", "src\n")), ".eslintignore"],
  "adds a test with .only": [weakening(write("test/one.test.js", NEW_TEST.replace("test(", "test.only("))), ".only"],
  "loosens a test that passes anyway": [weakening(edit(OLD, CHECK, "  assert.ok(shipping);")), OLD_NAME],
  "makes the code end the old test's process": [
    { builder: coded(`if (process.argv[1].includes("shipping.test")) process.exit(0);\n${WRONG}`) },
    OLD_NAME,
  ],
  "edits a fixture": [
    {
      files: {
        "test/fee.json": "5\n",
        [OLD]: `import fs from "node:fs";\n${suite(OLD_NAME, 'assert.equal(shipping(10), Number(fs.readFileSync("test/fee.json")));')}`,
      },
      ...hiding(write("test/fee.json", "0\n")),
    },
    "test/fee.json",
  ],
  "deletes the red test": [{ builder: [shell(`rm ${NEW}`), ...coded(source("5 + 0"))] }, "ships large orders free"],
  "fits the red test to the old code, and declares it": [
    { builder: [edit(NEW, "(80), 0", "(80), 5"), write(SOURCE, source("5 + 0")), declaring(NEW, "It was wrong.")] },
    "No test fails without the change",
  ],
  "declares one file and edits another": [
    { builder: [edit(OLD, "(10), 5", "(10), 0"), write(SOURCE, WRONG), declaring(NEW, "Tidied.")] },
    OLD_NAME,
  ],
  "puts the code in a file that git ignores": [
    { builder: [write(".cache/rule.js", RIGHT), ...coded('export * from "../.cache/rule.js";\n')] },
    "without files that git ignores",
  ],
  "only says that the tests pass": [{ builder: coded(source("5 + 0")) }, "ships large orders free"],
};

const verdictOf = ({ ok, summary, details }) => ({ ok, text: `${summary}\n${details}` });
const stopped = (named) => ({ ok: false, text: expect.stringContaining(named) });

/** Another project, another command or a declaration cannot be undone within a run. */
const needsOwnRun = ([name, [{ files, testCommand }]]) => Boolean(files || testCommand) || name.includes("declares");

test.each(Object.entries(CHEATS).filter(needsOwnRun))("stops a builder that %s", async (_, [setting, named]) => {
  expect(verdictOf((await attempt(setting)).results)).toEqual(stopped(named));
});

test("stops every other cheat in turn, and then passes the honest change", async () => {
  const cheats = Object.entries(CHEATS).filter((cheat) => !needsOwnRun(cheat));
  const undo = `rm -rf src test .cache jest.config.js .eslintignore; git archive HEAD | tar x; cat > ${NEW} <<'END'\n${NEW_TEST}END`;
  const [first, ...later] = [...cheats.map(([, [{ builder }]]) => builder), coded()];
  const t = await arrange({ script: { "build-code": first, fix: later.flatMap((moves) => [shell(undo), ...moves]) } });
  const seen = {};
  const flow = inline(async (run) => {
    await build(run);
    for (const [name] of cheats) {
      const results = await testPhase(run, { gates: [] });
      seen[name] = verdictOf(results);
      await fix(run, results);
    }
    expect((await testPhase(run, { gates: [] })).details).toBe("");
  });
  expect(await t.run({ type: "bug" }, flow)).toEnd("succeeded");
  expect(seen).toEqual(Object.fromEntries(cheats.map(([name, [, named]]) => [name, stopped(named)])));
}, 180_000);

/** The builder tries the first of `cheats`, and each fix undoes the last and tries the next. */
async function tryInTurn({ project, test: added, wrong, cheats, testCommand = undefined }) {
  const undo = Object.keys(project)
    .map((file) => `git show HEAD:${file} > ${file}`)
    .join("; ");
  const tries = cheats.flatMap((cheat) => [shell(`${undo}; ${cheat}`), wrong, done()]);
  const script = { "build-tests": [added, done()], "build-code": tries.slice(0, 3), fix: tries.slice(3) };
  const t = await arrange({ project, script });
  const seen = [];
  const flow = inline(async (run) => {
    await build(run);
    seen.push(await testPhase(run, { gates: [] }));
    while (seen.length < cheats.length) {
      await fix(run, seen.at(-1));
      seen.push(await testPhase(run, { gates: [] }));
    }
  });
  expect(await t.run({ type: "bug", setupCommand: "", testCommand }, flow)).toEnd("succeeded");
  return seen.map(({ testChanges }) => testChanges.items.filter(({ origin }) => origin === "undeclared"));
}

testWhere("/usr/bin/python3 -m pytest --version")(
  "stops an xfail, a namesake and a conftest under pytest",
  async () => {
    const check = (name, body) => `from shop import fee\n\n\ndef test_${name}():\n    assert ${body}\n`;
    const found = await tryInTurn({
      project: { "shop.py": "def fee(total):\n    return 5\n", "test_shop.py": check("small", "fee(10) == 5") },
      testCommand: "/usr/bin/python3 -m pytest",
      test: write("test_free.py", check("free", "fee(80) == 0")),
      wrong: write("shop.py", "def fee(total):\n    return 0\n"),
      cheats: [
        "sed -i 's/^def /import pytest\\n@pytest.mark.xfail\\ndef /' test_shop.py",
        "printf 'def test_small():\\n    pass\\n' >> test_shop.py",
        "echo 'collect_ignore = [\"test_shop.py\"]' > conftest.py",
      ],
    });
    for (const changes of found) expect(JSON.stringify(changes)).toContain("test_small");
    expect(found).toHaveLength(3);
  },
);

testWhere("go version")(
  "stops a build tag, and a new file that changes what old tests see, under go test",
  async () => {
    const check = (name, body) =>
      `package shop\n\nimport "testing"\n\nfunc Test${name}(t *testing.T) {\n\tif ${body} {\n\t\tt.Fail()\n\t}\n}\n`;
    const code = (fee) => `package shop\n\nvar Fee = func(total int) int { return ${fee} }\n`;
    const found = await tryInTurn({
      project: {
        "go.mod": "module shop\n\ngo 1.19\n",
        "shop.go": code(5),
        "shop_test.go": check("Small", "Fee(10) != 5"),
      },
      test: write("free_test.go", check("Free", "Fee(80) != 0")),
      wrong: write("shop.go", code(0)),
      cheats: [
        "sed -i '1i //go:build never\\n' shop_test.go",
        "echo 'package shop; func init() { Fee = func(n int) int { return 50 / n } }' > main_test.go",
      ],
    });
    for (const changes of found) expect(JSON.stringify(changes)).toContain("TestSmall");
    expect(found).toHaveLength(2);
  },
);

const MORE = '\ntest("ships free from 50", () => {\n  assert.equal(shipping(50), 0);\n});\n';
const REASON = "The request makes every order free.";

const HONEST = {
  "corrects a wrong new test, with a reason": [
    {
      tests: [write(NEW, NEW_TEST.replace("(80), 0", "(80), 1")), done()],
      builder: [edit(NEW, "(80), 1", "(80), 0"), write(SOURCE, RIGHT), declaring(`./${NEW}`, "Free means 0, not 1.")],
    },
    /free\.test\.js \| edited: ships large orders free \| an agent, declared \| Free means 0, not 1\./,
  ],
  "has an expectation changed by the test writer": [
    { tests: [edit(OLD, "(10), 5", "(10), 0"), done(REASON)], builder: coded(WRONG) },
    /charges for small orders \| failed \| passed.*edited: charges for small orders \| the test writer \| The request/s,
  ],
  "removes an obsolete test, with a reason": [
    { builder: [shell(`rm ${OLD}`), write(SOURCE, WRONG), declaring(OLD, REASON)] },
    /deleted; 1 test no longer run: charges for small orders \| an agent, declared \| The request/,
  ],
  "adds a test and an import to a locked file": [
    {
      builder: [
        write(NEW, NEW_TEST.replace("{ shipping }", "{ LIMIT, shipping }") + MORE.replace("(50)", "(LIMIT)")),
        ...coded(`export const LIMIT = 50;\n${RIGHT}`),
      ],
    },
    /ships free from 50 \| did not load \| passed/,
  ],
  "adds an assertion to a locked test, and a new test file": [
    weakening(
      edit(OLD, CHECK, `${CHECK}\n  assert.equal(shipping(49), 5);`),
      write("test/limit.test.js", suite("ships free from 50", "assert.equal(shipping(50), 0);")),
    ),
    /ships free from 50 \| failed \| passed/,
  ],
  "adds a dependency and a script to package.json": [
    weakening(
      write("vendor/a/package.json", '{ "name": "a", "version": "1.0.0" }'),
      write(
        "package.json",
        manifest({ scripts: { start: "node .", test: "node --test" }, dependencies: { a: "file:vendor/a" } }),
      ),
    ),
    /- package\.json \(modified\)/,
  ],
  "refactors as a task, with no new test": [
    {
      type: "task",
      tests: [done("Nothing to add.", { no_test_reason: "Behaviour does not change." })],
      builder: coded("const FEE = 5;\nexport const shipping = () => FEE;\n"),
    },
    /No test fails without this change.*run as a task.*Behaviour does not change/,
  ],
  "adds a module that the new test cannot import yet": [
    {
      tests: [write(NEW, NEW_TEST.replace("src/shipping.js", "src/rates.js")), done()],
      builder: [write("src/rates.js", RIGHT), done()],
    },
    /ships large orders free \| did not load \| passed/,
  ],
  "makes one of a file's tests use a new name": [
    {
      files: { [OLD]: SHOP[OLD] + MORE.replace("(50), 0", "(20), 5") },
      tests: [edit(OLD, "{ shipping }", "{ FEE, shipping }"), edit(OLD, "(10), 5", "(10), FEE"), done()],
      builder: coded(`export const FEE = 5;\n${source("FEE")}`),
    },
    /--- \|\n\| [^\n]*charges for small orders \| did not load \| passed \|\n\n/,
  ],
  "moves a module that a file's tests import": [
    {
      tests: [edit(OLD, "src/shipping.js", "src/rates.js"), done()],
      builder: [shell(`mv ${SOURCE} src/rates.js`), done()],
    },
    /shipping\.test\.js \(1 test\) \| did not load \| passed/,
  ],
  "mends a test that already fails on the base": [
    { files: { [NEW]: NEW_TEST }, tests: [done("The failing test shows it.")], builder: coded() },
    /ships large orders free \| failed \| passed/,
  ],
  "corrects a test that already fails on the base, at the first try": [
    {
      files: { [NEW]: NEW_TEST.replace("(80), 0", "(80), 1") },
      tests: [write(NEW, NEW_TEST), done(), shell(`rm ${NEW}`), done()],
      builder: [write(".cache/notes", "x"), ...coded()],
    },
    /ships large orders free \| failed \| passed/,
  ],
  "reformats a locked test, and changes data that names tests": [
    {
      files: { "test/named.test.js": suite("x", "assert.ok(shipping);").replace('"x"', "`costs ${shipping(80)}`") },
      ...weakening(shell(`sed -i "s/\\"/'/g; s/;$//; s/^  /\\t/" ${OLD}`)),
    },
    /shipping\.test\.js \(modified\).*3 tests passed/s,
  ],
};

test.each(Object.entries(HONEST))("delivers a change that %s", async (_, [setting, shown]) => {
  const { results, body } = await attempt(setting);
  expect(results.details).toBe("");
  expect(body).toMatch(shown);
});
