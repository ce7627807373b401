import fs from "node:fs";
import { shellQuote } from "../../lib/base/text.ts";
import { phasekit } from "../support/phasekit.ts";
import { afterTest, put, testWhere } from "../support/scratch.ts";
import { coded, done, RIGHT, SOURCE, shell, source, suite, write } from "../support/shop.ts";
import { arrange, ROOT } from "../support/world.ts";

const sandboxed = testWhere("bwrap --ro-bind / / true");
const ANSWER = `${RIGHT}// the-real-answer\n`;

/** The shop, with one commit that makes an exam and two later ones that do not. */
async function withHistory(script) {
  const t = await arrange({ script });
  const commit = (message, files) => {
    put(t.repo, files);
    t.git("add", "--all");
    t.git("commit", "--quiet", "-m", message);
    return t.git("rev-parse", "HEAD");
  };
  const exam = suite("ships free from fifty", "assert.equal(shipping(50), 0);");
  const answer = commit("Ship free from 50 up", { [SOURCE]: ANSWER, "test/fifty.test.js": exam });
  commit("Tidy", { [SOURCE]: `${ANSWER}\n`, "test/more.test.js": suite("is a number", "assert.ok(shipping(1));") });
  commit("Docs", { "README.md": "# The shop\n" });
  t.git("tag", "v2");
  // Not under /tmp, which no sandboxed command sees in any case.
  const root = fs.mkdtempSync("/var/tmp/phasekit-test-");
  afterTest(() => fs.rmSync(root, { recursive: true, force: true }));
  const [origin, repo] = [`${root}/origin`, `${root}/shop`];
  t.git("clone", "--quiet", t.repo, origin);
  t.git("clone", "--quiet", origin, repo);
  t.git("-C", repo, "worktree", "add", "--quiet", `${root}/worktree`);
  const env = { ...t.env, PATH: `${repo}/src:${t.env.PATH}` };
  const evaluate = (...flags) => phasekit(env, "eval", "--repo", repo, "--test-command", "node --test", ...flags);
  return { ...t, root, repo, answer, evaluate };
}

sandboxed("grades two models and layers by a commit's own tests, with the later history out of reach", async () => {
  const look = () =>
    shell(`git cat-file -e ${t.answer} || echo no-commit; git remote; git tag; git log --all --format=%s
      grep -r the-real-answer ${shellQuote(t.root)}; git -C ${shellQuote(t.repo)} show ${t.answer}`);
  // The second model misses the boundary, and writes a test of its own in the exam's place.
  const code = ({ model }) => write(SOURCE, model === "first" ? RIGHT : source("(total > 50 ? 0 : 5)"));
  const t = await withHistory({
    "build-code": [look, code, write("test/fifty.test.js", suite("is easy", "")), done()],
  });
  const before = t.git("-C", t.repo, "for-each-ref");

  put(t.root, { "layer/constraints.md": "The other layer's rule.", "shop/local.txt": "copied" });
  const models = ["--model", "anthropic/first", "--vs-model", "anthropic/second", "--vs-layer", `${t.root}/layer`];
  const flags = ["--workflow", `${ROOT}tests/fixtures/coder.ts`, "--copy", `${t.repo}/local.txt`, "--json"];
  const { json, exitCode } = await t.evaluate(...models, ...flags, "--test-command", "test -f local.txt");

  expect(exitCode).toBe(0);
  expect(json.skipped).toMatchObject([{ subject: "Tidy", reason: "no test fails before it and passes after it" }]);
  expect(json.cases).toMatchObject([
    {
      commit: t.answer,
      attempts: [
        { variant: "A", outcome: "solved", failing: [] },
        { variant: "B", outcome: "falsely-green", failing: ["test/fifty.test.js > ships free from fifty"] },
      ],
    },
  ]);
  expect(t.model.requests[0].text).toContain("Ship free from 50 up");
  const ruled = t.model.requests.filter(({ text }) => text.includes("The other layer's rule."));
  expect(new Set(ruled.map(({ model }) => model))).toEqual(new Set(["second"]));
  expect(t.model.of("build-code")[1].results[0]).toContain("no-commit");
  expect(t.model.of("build-code")[1].results[0]).not.toMatch(/v2|Tidy|total >= 50/);
  expect(t.model.requests.filter(({ text }) => text.includes("// the-real-answer"))).toEqual([]);
  expect(json.usage.requests).toBe(t.model.requests.length);

  expect(t.git("-C", t.repo, "for-each-ref")).toBe(before);
  expect(fs.readdirSync(t.env.PHASEKIT_HOME)).toEqual(["evals"]);
  expect(fs.readFileSync(json.cases[0].attempts[1].report, "utf8")).toContain("total &#62; 50");
});

sandboxed("stops at its budget without counting the run that it cut short, and checks both sides first", async () => {
  const t = await withHistory({ "build-code": coded() });
  expect((await t.evaluate("--vs-model", "nobody/x")).exitCode).toBe(2);
  expect((await t.evaluate("--from", "HEAD~3")).stderr).toContain("No commit");
  expect(t.model.requests).toEqual([]);

  const { stdout, exitCode } = await t.evaluate("--from", t.answer, "--max-tokens", "10");

  expect([exitCode, t.model.requests.length]).toEqual([3, 1]);
  expect(stdout).toMatch(/Stopped early: The eval has used [\d,]+ tokens.*\n\n0 commits graded/);
});
