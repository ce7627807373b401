import fs from "node:fs";
import { agent, z } from "phasekit";
import { serveGitHub } from "../support/github.ts";
import { scratch } from "../support/scratch.ts";
import { arrange, inline } from "../support/world.ts";

const NO_KEYS = { ANTHROPIC_API_KEY: "", OPENAI_API_KEY: "" };
const layer = (file, text) => ({ files: { [`agentic-layer/${file}`]: text } });

async function expectRefusal(t, attempt, message) {
  const refs = t.git("for-each-ref");
  await expect(attempt()).rejects.toMatchObject({ name: "UsageError", message: expect.stringMatching(message) });
  expect(t.model.requests).toEqual([]);
  expect(t.git("for-each-ref")).toBe(refs);
  expect(t.git("worktree", "list").split("\n")).toHaveLength(1);
  const runs = `${t.env.PHASEKIT_HOME}/runs`;
  expect(fs.existsSync(runs) ? fs.readdirSync(runs) : []).toEqual([]);
}

test.each([
  ["no key", { env: NO_KEYS }, {}, /No model key is set. Set ANTHROPIC_API_KEY/],
  [
    "no key for a phase's model",
    { env: { OPENAI_API_KEY: "" } },
    { model: ["review=openai/x"] },
    /needs OPENAI_API_KEY/,
  ],
  ["no request", {}, { request: undefined }, /There is no request.*--issue/],
  ["a blank request", {}, { request: " \n" }, /The request is empty/],
  ["a huge request", {}, { request: "x".repeat(300_000) }, /over the limit/],
  ["two requests", {}, { request: "One", issue: 7 }, /more than one request/],
  ["a missing request file", {}, { file: "/no/such/request.md" }, /request.md: there is no such file/],
  ["an unknown provider", {}, { model: "antropic/x" }, /Unknown model provider "antropic".*Did you mean "anthropic"/],
  ["an unknown base", {}, { base: "nope" }, /no branch "nope".*--base/],
  ["a cap below zero", {}, { budget: -1 }, /budget/],
  ["an unknown run", {}, { resume: "abc123" }, /There is no run abc123/],
  ["a note without a run", {}, { note: "Hello" }, /--resume/],
  ["a notification that goes nowhere", {}, { notify: ["env:UNSET"] }, /Cannot notify "env:UNSET"/],
  ["no test command", { project: { "notes.txt": "" } }, {}, /No test command was found.*--test-command/],
  [
    "an unknown variable",
    layer("prompts/review.md", "Hi\n${plan_artefact}"),
    {},
    /review.md:2: unknown variable "plan_artefact". Did you mean "plan_artifact"/,
  ],
  [
    "an unknown field",
    layer("prompts/fix.md", "{{plan_artifact.titel}}"),
    {},
    /no field "titel". Did you mean "title"/,
  ],
  [
    "an unknown criterion",
    layer("gates/build-lint.yaml", "criteria:\n  - check: test-pass"),
    {},
    /unknown criterion "test-pass"/,
  ],
])("refuses %s before any model is paid, and leaves nothing behind", async (_, world, options, message) => {
  const t = await arrange(world);
  await expectRefusal(t, () => t.run(options), message);
});

test("refuses a folder that is no repository, and one without commits", async () => {
  const t = await arrange();
  const repo = scratch();
  await expectRefusal(t, () => t.run({ repo }), /is not a git repository.*git init/);
  t.git("init", repo);
  await expectRefusal(t, () => t.run({ repo }), /has no commits/);
});

test("refuses a missing issue and a refused token", async () => {
  const t = await arrange({ forge: await serveGitHub() });
  await expectRefusal(t, () => t.run({ issue: 8 }), /no issue #8/);
  await expectRefusal(
    t,
    () => t.run({ env: { ...t.env, GITHUB_TOKEN: "stale-token-0000" } }),
    /refused the token.*GITHUB_TOKEN/,
  );
});

test("takes back a run whose own prompt turns out to be wrong before any work", async () => {
  const t = await arrange();
  const flow = inline((run) => agent(run, { name: "mine", prompt: "See {{raw_requets}}", schema: z.object({}) }));
  await expectRefusal(t, () => t.run({}, flow), /unknown variable "raw_requets"/);
});

test("a set-up error fails the run, and a resume with another command keeps the plan", async () => {
  const t = await arrange();
  const first = await t.run({ setupCommand: "echo no compiler; exit 9" });
  expect(first).toMatchObject({ status: "failed", reason: expect.stringMatching(/no compiler[\s\S]*--setup-command/) });
  expect(await t.resume(first, { setupCommand: "true" })).toEnd("succeeded");
  expect(t.model.of("plan")).toHaveLength(2);
});

test("a layer's prompt replaces the built-in one, and the request reaches it as written", async () => {
  const request = "Shows {{cart.total}}, ${price}, {{#if, a < b && c, $(touch x) and !`touch x`";
  const t = await arrange({
    ...layer("prompts/plan-bug.md", "Rules for ${issue_type}: {{issue_description}}"),
    script: { plan: [{ fault: 401 }] },
  });
  await t.run({ request, type: "bug" });
  expect(t.model.requests[0].text).toContain(`Rules for bug: ${request}`);
});
