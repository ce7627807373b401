import fs from "node:fs";
import path from "node:path";
import { call } from "phasekit/testing";
import { commandDefinition } from "../../lib/workflow/command.ts";
import { execute } from "../../lib/workflow/execute.ts";
import { phasekit } from "../support/phasekit.ts";
import { put } from "../support/scratch.ts";
import { done, SOURCE, source, write } from "../support/shop.ts";
import { arrange } from "../support/world.ts";

/** A checkout with no test command, and a staged, an unstaged and a new file. */
async function arrangeCheckout(script = {}, files = {}) {
  const t = await arrange({ project: { "README.md": "# shop\n", [SOURCE]: source("5") }, script, files });
  put(t.repo, { [SOURCE]: source("6") });
  t.git("add", SOURCE);
  put(t.repo, { "README.md": "# unstaged\n", "new.txt": "new\n" });
  const state = () =>
    ["status --porcelain", "for-each-ref refs/heads", "worktree list", "diff HEAD"].map((args) =>
      t.git(...args.split(" ")),
    );
  const cli = (...argv) => phasekit(t.env, ...argv, "--repo", t.repo);
  return { ...t, state, cli, read: (file) => fs.readFileSync(path.join(t.repo, file), "utf8") };
}

test("runs a command on uncommitted work, prints only its answer, and leaves nothing behind", async () => {
  const files = { ".claude/commands/status.md": "On ${branch_name}, for $1 of $ARGUMENTS:\n!`git status --porcelain`" };
  const t = await arrangeCheckout({ status: [call("read", { path: "new.txt" }), done("All **well**.")] }, files);
  t.git("remote", "add", "origin", path.join(t.root, "nowhere"));
  const before = t.state();

  const { stdout, stderr, exitCode } = await t.cli("run", "status", "--dry", "a b", "--budget", "3");

  expect({ stdout, exitCode }).toEqual({ stdout: "All **well**.\n", exitCode: 0 });
  expect(stderr).toContain("$3.00");
  expect(t.model.requests[0].text).toContain(`On trunk, for a b of --dry a b:\n${before[0]}`);
  expect(t.model.requests[1].results[0]).toContain("new");
  expect(t.state()).toEqual(before);
  expect(t.git("for-each-ref", "refs/phasekit")).toBe("");
});

test("commit waits for a yes, then commits what is staged with the user's hooks, paying once", async () => {
  const t = await arrangeCheckout({ commit: [done("fix: charge six")] });
  put(t.repo, { ".git/hooks/commit-msg": '#!/bin/sh\nprintf "\\n\\nHooked" >> "$1"\n' });
  const before = t.state();

  const first = await t.cli("run", "commit", "--json");

  expect(first.json).toMatchObject({ command: "commit", status: "waiting", result: { summary: "fix: charge six" } });
  expect(first.exitCode).toBe(4);
  expect(first.stderr).toMatch(/ run commit .*--resume \w+.* --approve/);
  expect(t.state()).toEqual(before);
  expect(t.model.requests[0].text).toContain("=> 6");
  expect(t.model.requests[0].text).not.toContain("unstaged");

  expect((await t.cli("run", "commit", "--resume", first.json.id, "--approve")).exitCode).toBe(0);
  expect(t.git("log", "-1", "--format=%an: %B")).toBe("Test: fix: charge six\n\nHooked");
  expect(t.git("status", "--porcelain")).toBe(" M README.md\n?? new.txt");
  expect(t.model.requests).toHaveLength(1);
});

test("commit takes every change when none is staged, and refuses changes that it has not described", async () => {
  const t = await arrangeCheckout({ commit: [done("chore: tidy")] });
  t.git("reset", "--quiet");
  const { json } = await t.cli("run", "commit", "--json");
  put(t.repo, { "later.txt": "later\n" });
  expect((await t.cli("run", "commit", "--resume", json.id, "--approve")).stderr).toContain("nothing was committed");
  expect(t.git("log", "--format=%s")).toBe("Start");

  expect((await t.cli("run", "commit", "--yes")).exitCode).toBe(0);
  expect([t.git("log", "-1", "--format=%s"), t.git("status", "--porcelain")]).toEqual(["chore: tidy", ""]);
  expect(await t.cli("run", "commit", "--yes")).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining("nothing to commit"),
  });
});

test("commit asks a person who is present, writes again on their note, and stops at a plain no", async () => {
  const t = await arrangeCheckout({ commit: [done("First try"), done("Second try")] });
  const [questions, answers] = [[], ["no", "Mention the fee.", "no", ""]];
  const ask = async (question) => answers[questions.push(question) - 1];
  const result = await execute(commandDefinition({ name: "commit", words: [], yes: false }), {
    repo: t.repo,
    env: t.env,
    ask,
  });
  expect(result).toEnd("succeeded");
  expect(questions[0]).toMatch(/First try.*modified src\/shipping\.js/s);
  expect(t.model.requests[1].text).toContain("Mention the fee.");
  expect(t.git("log", "--format=%s")).toBe("Start");
});

test("commit refuses a merge with conflicts, and no command takes over another's run", async () => {
  const t = await arrangeCheckout({ commit: [done("chore: tidy")] });
  const { json } = await t.cli("run", "commit", "--json");
  expect((await t.cli("run", "explain", "--resume", json.id)).stderr).toContain("is not one of the command explain");

  t.git("commit", "--quiet", "--all", "-m", "Six");
  t.git("checkout", "--quiet", "-b", "other", "HEAD~");
  put(t.repo, { [SOURCE]: source("7") });
  t.git("commit", "--quiet", "--all", "-m", "Seven");
  expect(() => t.git("merge", "trunk")).toThrow();
  expect((await t.cli("run", "commit", "--yes")).stderr).toContain("Some files have conflicts");
  expect(t.git("log", "-1", "--format=%s")).toBe("Seven");
});

test("refresh-docs may write only documents, and changes the checkout only on a yes", async () => {
  const script = { "refresh-docs": [write(SOURCE, "no"), write("README.md", "# fresh\n"), done("Renamed it.")] };
  const t = await arrangeCheckout(script);
  const before = t.state();
  const { json } = await t.cli("run", "refresh-docs", "--json");
  expect([json.status, t.state()]).toEqual(["waiting", before]);

  expect(await t.cli("run", "refresh-docs", "--resume", json.id, "--yes")).toMatchObject({
    exitCode: 0,
    stdout: "Renamed it.\n",
  });
  expect([t.read("README.md"), t.read(SOURCE), t.state()[0]]).toEqual(["# fresh\n", source("6"), before[0]]);
});

test("fills in every variable of the built-in commands that only read", async () => {
  const names = ["explain", "security-audit", "split-pr"];
  const t = await arrangeCheckout(Object.fromEntries(names.map((name) => [name, [done()]])));
  t.git("checkout", "--quiet", "-b", "topic");
  t.git("commit", "--quiet", "-m", "Charge six");
  for (const name of names) expect((await t.cli("run", name, "trunk")).exitCode).toBe(0);
  for (const { text, tools } of t.model.requests)
    expect([text.includes("${"), tools.includes("write")]).toEqual([false, false]);
  expect(t.model.of("explain")[0].text).toContain("Explain this: trunk");
  expect(t.model.of("security-audit")[0].text).toContain("added new.txt");
  expect(t.model.of("split-pr")[0].text).toMatch(/Base: trunk at \w+\n\w+ Charge six\n README\.md.*new: new\.txt/s);
});

test("runs a built-in check with no model key, and exits with 1 when it fails", async () => {
  const t = await arrangeCheckout();
  const { PATH, HOME, PHASEKIT_HOME } = t.env;
  const argv = ["run", "lint-check", "--repo", t.repo, "--lint-command", "cat new.txt; false"];
  const { stdout, exitCode } = await phasekit({ PATH, HOME, PHASEKIT_HOME }, ...argv);
  expect([exitCode, JSON.parse(stdout)]).toMatchObject([1, { ok: false, checks: [{ output: "new" }] }]);
});

test("refuses a bad call before anything is paid, and lists what can be run", async () => {
  const files = {
    ".claude/skills/inner.md": "---\nuser-invocable: false\n---\nBody.",
    ".claude/commands/torn.md": "---\nname: torn",
  };
  const t = await arrangeCheckout({}, files);
  const causes = {
    explain: '"target" of explain is missing',
    explian: 'Did you mean "explain"?',
    inner: "Only agents",
    torn: "never ends",
  };
  for (const [name, cause] of Object.entries(causes))
    expect(await t.cli("run", name)).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(cause) });
  expect(t.model.requests).toEqual([]);
  const { stdout } = await t.cli("run");
  expect(stdout).toMatch(/sdlc.*split-pr +Proposes/s);
  expect(stdout).not.toContain("inner");
});

test("new starts files that pass check, and check reports every fault of the layer", async () => {
  const t = await arrangeCheckout();
  expect((await t.cli("new", "skill", "release-notes")).stdout).toContain("skills/release-notes/SKILL.md");
  await t.cli("new", "command", "stand-up");
  for (const name of ["release-notes", "../Bad"]) expect((await t.cli("new", "skill", name)).exitCode).toBe(2);
  expect(await t.cli("check")).toMatchObject({
    exitCode: 0,
    stdout: "Checked 1 skill, 1 command, 0 prompts, 0 gates: 0 errors, 0 warnings.\n",
  });

  put(t.repo, {
    ".claude/skills/torn.md": "---\nname: torn",
    "agentic-layer/prompts/fix.md": "{{#if",
    "agentic-layer/prompts/mine.md": "{{ticket}}",
    "agentic-layer/prompts/review.md": "\n{{git_dif}}",
    "agentic-layer/gates/mine.yaml": "criteria:\n  - check: nonsense\n",
    "agentic-layer/prompts/plan.md": "{{team}}",
    "agentic-layer/prompts/intent.md": "\n",
    "agentic-layer/workflows/own.ts": 'export default workflow(import.meta, script, { variables: ["team"] });',
    ".mcp.json": JSON.stringify({ mcpServers: { empty: {} } }),
  });
  const { json, exitCode } = await t.cli("check", "--json");
  expect([exitCode, json.ok]).toEqual([2, false]);
  expect(json.findings.map(({ file, level, message }) => `${path.basename(file)} ${level} ${message}`).sort()).toEqual(
    [
      /^\.mcp\.json error the server "empty" is not valid/,
      /^fix\.md error .*not a valid template/,
      /^intent\.md error it is empty/,
      /^mine\.md warning line 1: unknown variable "ticket"/,
      /^mine\.yaml error .*unknown criterion "nonsense"/,
      /^review\.md error line 2: unknown variable "git_dif"\. Did you mean "git_diff"/,
      /^torn\.md error the front matter never ends/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});
