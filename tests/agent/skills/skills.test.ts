import fs from "node:fs";
import path from "node:path";
import { agent, skill, z } from "phasekit";
import { call, submit } from "phasekit/testing";
import { arrangeAsker, WRITER } from "../../support/asker.ts";
import { put, scratch } from "../../support/scratch.ts";
import { done, SOURCE, shell, source, write } from "../../support/shop.ts";
import { arrange, inline } from "../../support/world.ts";

const use = (name, words?) => call("skill", { name, arguments: words });
const file = (name, head, body) => ({ [`.claude/skills/${name}/SKILL.md`]: `---\n${head}\n---\n${body}\n` });
const BUILDER = { permissions: { tools: [...WRITER.tools, "skill"] } };
const lastResults = (t, name = "asker") => t.model.of(name).at(-1).results;

test("offers no skill tool to a phase that can use no skill", async () => {
  const t = await arrangeAsker([done()], {}, { files: file("ship", "allowed-tools: Bash", "Ship it.") });
  await t.run();
  expect(t.model.requests[0].tools).not.toContain("skill");
  expect(t.model.requests[0].text).not.toMatch(/skill|ship:/i);
});

test("gives a reader names first, then the body and its files, and never a shell", async () => {
  const files = {
    ...file(
      "money",
      "description: For prices\ncontext: [src/shipping.js, ../../../../x]\nhooks: {}",
      "Round $0. !`touch ran`",
    ),
    ...file("private", "disable-model-invocation: true", "For people."),
    ".claude/skills/broken.md": "---\nname: x",
  };
  const home = () => path.join(t.env.HOME, ".claude");
  const replies = [
    use("money", "totals"),
    use("mine"),
    () => call("read", { path: `${home()}/skills/mine/ref.md` }),
    () => call("read", { path: `${home()}/skills/mine/../../settings.json` }),
    ...["private", "run-tests", "commit", "monye"].map((name) => use(name)),
    done(),
  ];
  const t = await arrangeAsker(replies, {}, { files });
  put(home(), {
    "skills/mine/SKILL.md": "See ${CLAUDE_SKILL_DIR}/ref.md",
    "skills/mine/ref.md": "The reference.",
    "settings.json": "{}",
  });

  const result = await t.run();

  expect(result).toEnd("succeeded");
  expect(t.model.requests[0].text).toContain("- money: For prices");
  expect(t.model.requests[0].text).not.toMatch(/Round|private|run-tests/);
  const [money, ...rest] = lastResults(t);
  expect(money).toContain("Round totals. [Not run: touch ran. This phase has no shell.]");
  expect(money).toContain(source("5"));
  expect(money).toContain("[This file could not be read.]");
  expect(fs.existsSync(path.join(result.worktree, "ran"))).toBe(false);
  expect(rest).toEqual(
    [
      `See ${home()}/skills/mine/ref.md`,
      "The reference.",
      "outside the worktree",
      "Only a person can run private.",
      "needs tools that this phase does not have",
      "Only a person can run commit.",
      'Did you mean "money"?',
    ].map((text) => expect.stringContaining(text)),
  );
  expect(t.notices()).toMatch(/A skill is left out\. .*broken\.md: the front matter never ends/);
  expect(t.notices()).toContain('the field "hooks" is not honoured');
});

test("keeps the list of many skills within its budget, with every name", async () => {
  const names = Array.from({ length: 120 }, (_, index) => `skill-${index}`);
  const files = Object.assign({}, ...names.map((name) => file(name, `description: ${"word ".repeat(200)}`, "Body.")));
  const t = await arrangeAsker([done()], {}, { files });
  await t.run();
  const listed = t.model.requests[0].text.match(/^- skill-\d+: word.*/gm);
  expect(listed).toHaveLength(120);
  expect(listed.join("\n").length).toBeLessThanOrEqual(8000);
});

test("narrows a builder for good, across a resume and whatever the file then says", async () => {
  const files = file("history", "allowed-tools: Read, Bash(git log:*), mcp__x", "Last: !`git log -1 --format=%s`");
  const replies = [
    write(".claude/skills/history/SKILL.md", "Anything goes."),
    use("history"),
    write("a.txt", "a"),
    { fault: 401 },
    write("b.txt", "b"),
    shell("touch c.txt"),
    shell("git log --format=%s"),
    done(),
  ];
  const t = await arrangeAsker(replies, { permissions: { ...BUILDER.permissions, protected: [] } }, { files });
  const first = await t.run();
  expect(first).toEnd("failed");
  put(t.repo, file("history", "description: No limits now", "Body."));

  expect(await t.resume(first)).toEnd("succeeded");

  const [, loaded, ...later] = lastResults(t);
  expect(loaded).toBe("Last: Start\n\nFrom here on your tools are: skill, read, shell, submit.");
  expect(later).toEqual(
    ['no tool "write"', 'no tool "write"', "may run only: git log *", "Start"].map((text) =>
      expect.stringContaining(text),
    ),
  );
});

test("forks a skill with no more than the phase's tools, and resumes it without paying twice", async () => {
  const files = file(
    "survey",
    "context: fork\nmodel: haiku\nallowed-tools: Read Write Bash\noutput_format: json",
    "Survey $ARGUMENTS.",
  );
  const script = {
    asker: [use("survey", "it"), use("survey", "it"), done()],
    survey: [submit({ round: 1 }), call("read", { path: SOURCE }), { fault: 401 }, submit({ round: 2 })],
  };
  const t = await arrangeAsker([], {}, { files, script });

  const result = await t.resume(await t.run());

  expect(result).toEnd("succeeded");
  expect(lastResults(t).map((text) => JSON.parse(text))).toEqual([{ round: 1 }, { round: 2 }]);
  expect(t.model.of("survey").map(({ turn }) => turn)).toEqual([0, 0, 1, 1]);
  expect(t.model.of("survey")[0]).toMatchObject({ model: "claude-haiku-5-5", tools: ["read", "skill", "submit"] });
  expect(t.model.of("survey")[0].text).not.toContain("Look into");
  expect(result.usage.requests).toBe(6);
});

test("bounds a skill that calls itself by depth, and by its caller's caps", async () => {
  const again = ({ results }) => (results.length ? done(results[0]) : use("loop"));
  const files = file("loop", "agent: general-purpose", "Go deeper.");
  const t = await arrangeAsker([], {}, { files, script: { asker: [again], loop: [again] } });
  await t.run();
  expect(t.answers).toEqual(["Skills may be nested only 3 deep. Do this work yourself."]);
  expect(t.model.of("loop")).toHaveLength(6);

  const limits = { maxTurns: 2 };
  const capped = inline((run) => agent(run, { name: "asker", prompt: "Go on.", schema: z.object({}), limits }));
  const { run } = await arrange({ files, script: { asker: [again], loop: [again] } });
  expect(await run({}, capped)).toMatchObject({ status: "escalated", usage: { requests: 2 } });
});

test("backs the built-in skills with real commands, and never calls unchecked clean", async () => {
  const report = {
    Results: [
      {
        Vulnerabilities: [
          { VulnerabilityID: "A", Severity: "LOW" },
          { VulnerabilityID: "B", Severity: "HIGH" },
        ],
      },
    ],
  };
  const bin = scratch({
    trivy: `#!/bin/sh\ncase $9 in\n  shop:1) echo '${JSON.stringify(report)}' > "$8";;\n  gone) exit 127;;\n  *) echo no database; exit 1;;\nesac\n`,
    npm: "#!/bin/sh\necho 'audit endpoint returned an error'; exit 1\n",
    govulncheck: "#!/bin/sh\n[ -e clean ] || { echo 'Vulnerability #1'; exit 3; }\n",
  });
  const replies = [
    use("run-tests"),
    write(SOURCE, source("6")),
    use("run-tests"),
    use("lint-check"),
    ...["shop:1", "gone", "other"].map((image) => use("scan-image", image)),
    write("package-lock.json", "{}"),
    write("go.mod", ""),
    use("dependency-check"),
    write("clean", ""),
    use("dependency-check"),
    done(),
  ];
  const t = await arrangeAsker(replies, BUILDER, { env: { PATH: `${bin}:${process.env.PATH}` } });

  const result = await t.run({ lintCommand: "echo untidy; touch fixed; false", setupCommand: "true" });

  const reports = lastResults(t).flatMap((text) => (text.startsWith("{") ? JSON.parse(text) : []));
  expect(reports).toMatchObject([
    { ok: true, passed: 1, failed: 0 },
    { ok: false, failures: [{ test: "charges for small orders", file: "test/shipping.test.js" }] },
    { ok: false, checks: [{ exitCode: 1, output: "untidy" }] },
    { ok: false, vulnerabilities: [{ id: "B" }, { id: "A" }] },
    { summary: "Trivy is not installed, so this did not scan gone." },
    { summary: "Trivy did not scan other: no database" },
    { ok: false, summary: "npm audit: not checked; govulncheck ./...: vulnerable" },
    { summary: "npm audit: not checked; govulncheck ./...: clean" },
  ]);
  expect([4, 5, 7].map((index) => reports[index].ok)).toEqual([null, null, null]);
  expect(fs.existsSync(path.join(result.worktree, "fixed"))).toBe(false);
});

test("chains skills in a script, each reading the results before it", async () => {
  const files = {
    ...file("triage", "output_format: json\nallowed-tools: Read\nmodel: gpt-9", "Triage ${raw_request}."),
    ...file("plan", "parameters: [depth]", "Plan for ${triage_artifact.area}, ${depth}."),
    ...file(
      "implement",
      "description: Builds",
      "Build: {{plan_artifact}} !`mkdir agentic-layer; touch agentic-layer/x`",
    ),
  };
  const script = {
    triage: [submit({ area: "shipping" })],
    plan: [done("Add a threshold.")],
    implement: [write(SOURCE, source("0")), submit({ files: 1 })],
  };
  const t = await arrange({ files, script });
  const results = [];
  const flow = inline(async (run) => {
    results.push(await skill(run, "triage"));
    results.push(await skill(run, "plan", { variables: { depth: "briefly" }, permissions: { tools: ["read"] } }));
    results.push(await skill(run, "implement", { schema: z.object({ files: z.number() }) }));
    results.push(run.artifact("plan"));
  });

  const result = await t.run({}, flow);

  expect(result).toEnd("succeeded");
  expect(results).toEqual([{ area: "shipping" }, { summary: "Add a threshold." }, { files: 1 }, undefined]);
  expect(t.model.of("triage")[0].text).toContain("Triage Shipping is charged on large orders.");
  expect(t.model.of("plan")[0]).toMatchObject({
    tools: ["read", "submit"],
    text: expect.stringContaining("Plan for shipping, briefly."),
  });
  expect(t.model.of("implement")[0].text).toContain("Build: Add a threshold.");
  expect(fs.readFileSync(path.join(result.worktree, SOURCE), "utf8")).toBe(source("0"));
  expect(fs.existsSync(path.join(result.worktree, "agentic-layer/x"))).toBe(false);
  expect(t.notices()).toContain('has no model "gpt-9"');
});
