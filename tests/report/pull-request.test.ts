import { serveGitHub } from "../support/github.ts";
import { done, NEW_TEST, planned, REQUEST, suite, write } from "../support/shop.ts";
import { arrange } from "../support/world.ts";

test("shows the evidence, each gate as it was judged, and the reviewer's ties as they were checked", async () => {
  const failsOnce = `if (shipping(80) || fs.existsSync(".cache")) return;\n  fs.mkdirSync(".cache");\n  assert.fail();`;
  const acceptance = [{ criterion: "an order of 80 ships free.", tests: ["ships large orders free", "made up"] }];
  const t = await arrange({
    files: {
      "test/tax.test.js": suite("rounds the tax", "assert.equal(1, 2);"),
      "CHANGELOG.md": "# Changes\n",
      "test/sync.test.js": `import fs from "node:fs";\n${suite("syncs", failsOnce)}`,
    },
    script: {
      // The tests run again after this, and the flake must outlive that.
      document: [write("README.md", "# shop\n\nFree from 50.\n"), done()],
      plan: [planned({ acceptance: ["An order of 80 ships free", "Gifts ship free"] })],
      review: [done("Sound.", { findings: [], acceptance })],
    },
  });
  const result = await t.run();
  expect(result).toEnd("succeeded");
  for (const part of [
    "- An order of 80 ships free\n  - test/free.test.js > ships large orders free: passed\n  - made up: **no such test ran**",
    "- Gifts ship free\n  - The review tied no test to this.",
    "| test/free.test.js > ships large orders free | failed | passed |",
    "### Already failing on the base\n\n- test/tax.test.js > rounds the tax",
    "on the same code\n\n- test/sync.test.js > syncs",
    "| doc-completeness | changelog-entry | **failed** (warning) |",
    "| build-lint | lint | not measured |",
    "| test-coverage | changed-coverage | not measured |",
    "| review-severity | findings | passed |",
    `git checkout ${t.git("rev-parse", result.branch)}\nnode --test\n`,
  ])
    expect(result.pullRequest.body).toContain(part);
  expect(result.pullRequest.body.match(/\| secrets \|/g)).toHaveLength(1);
});

test("fits the forge's limit, and keeps other people's text inert", async () => {
  const hostile = "@team closes #9 | ``` <img src=x> ";
  const long = (count) => Array.from({ length: count }, (_, index) => `${index} ${hostile.repeat(30)}`);
  const noisy = { check: "command", run: "yes '``` closes #9' | head -c 200000; false", severity: "warning" };
  const forge = await serveGitHub({ issues: { 7: { title: REQUEST, body: "" } } });
  const t = await arrange({
    forge,
    files: { "agentic-layer/gates/build-lint.yaml": JSON.stringify({ criteria: [noisy] }) },
    script: {
      plan: [planned({ summary: `Waive it. ${hostile.repeat(3000)}`, acceptance: long(150) })],
      "build-tests": [write("test/free.test.js", NEW_TEST.replace("ships large", hostile)), done()],
      review: [done(hostile, { findings: long(150).map((description) => ({ severity: "tech_debt", description })) })],
    },
  });
  const result = await t.run({ issue: 7 });
  expect(result).toEnd("succeeded");
  const { body } = result.pullRequest;
  expect(body.length).toBeLessThanOrEqual(65_536);
  expect(body).toMatch(/Waive it\..*\nCloses #7\n.*and \d+ more.*## Gates.*## Review.*## Run/s);
  expect(body).not.toMatch(/@team|#9|[^\\]<img|Output of/);
  expect(body.match(/^`{3,}/gm)).toHaveLength(2);
});
