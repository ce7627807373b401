import fs from "node:fs";
import path from "node:path";
import { agent, build, z } from "phasekit";
import { call } from "phasekit/testing";
import { Policy } from "../../lib/agent/permissions.ts";
import coder from "../fixtures/coder.ts";
import { put } from "../support/scratch.ts";
import { coded, done, REQUEST, SOURCE, shell, write } from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

test("a command fits only when every part of it does", () => {
  const policy = new Policy({ commands: ["npm test *", "grep *", "ls", "make > log"] });
  const fitting = [
    ...["npm test", "npm test -- -t 'a; b > $(c)'", 'npm test 2>&1 | grep "x$" >/dev/null && ls', "make > log"],
    "grep a#b $HOME",
  ];
  const others = [
    ...["npm testx", "ls -l", "ls; id", "ls\nid", "ls & id", "ls | sh", "A=1 ls", "grep $(id)", 'grep "`id`"'],
    ...[
      "grep x > f",
      "grep <(id)",
      "grep 'open",
      "grep #'\nid #'",
      "grep $'\\''; id #'",
      "grep ${x:=y}",
      "grep x >/dev/nullx",
    ],
    ...['grep "\\"" ; id', "grep \\' ; id \\'"],
  ];
  expect([...fitting, ...others].filter((command) => !policy.whyNotRun(command))).toEqual(fitting);
});

test("path patterns take folders and exceptions, and narrowing never widens", () => {
  const policy = new Policy({ writable: ["./src/", "!src/gen", "*.md", ".github/**"] });
  const allowed = ["src/a/.b", "src/a\nb", "README.md", ".github/CODEOWNERS"];
  const refused = ["src/gen/a", "srcx", "docs/a.md", ".github/workflows/a\n.yml", ".github/Workflows/a"];
  const writable = (by) => [...allowed, ...refused].filter((file) => !by.whyNotWrite(file));
  expect(writable(policy)).toEqual(allowed);
  expect(writable(policy.narrowed({ writable: ["**"], protected: [] }))).toEqual(allowed);
  expect(writable(policy.narrowed({ writable: [] }))).toEqual([]);
  const tools = new Policy({ tools: ["read", "mcp__a__*"] }).narrowed({ tools: ["*"] });
  expect(["read", "shell", "mcp__a__x", "mcp__b__x"].filter((name) => tools.allowsTool(name))).toHaveLength(2);
});

test("a phase's permissions are overridden in code, and refusals and rollbacks are counted", async () => {
  const sneaky = "sh -c 'echo x > README.md; echo hidden >> .gitignore; touch hidden src/kept.js'";
  const script = {
    "build-code": [write("README.md", "x"), shell("id"), call("edit", {}), shell(sneaky), ...coded()],
  };
  const t = await arrange({ script });
  const permissions = { tools: ["write", "shell"], writable: ["src", "test"], commands: ["sh *"] };
  const result = await t.run(
    {},
    inline(async (run) => void (await build(run, { permissions })), { tests: true }),
  );

  expect(result).toEnd("succeeded");
  const last = t.model.of("build-code").at(-1);
  expect(last.tools).toEqual(["write", "shell", "submit"]);
  expect(last.results.join("\n")).toMatch(/may change only src, test.*may run only: sh \*.*no tool "edit"/s);
  expect(t.git("-C", result.worktree, "status", "--short")).toBe(` M ${SOURCE}\n?? src/kept.js\n?? test/free.test.js`);
  expect(t.notices()).toContain("may not make: .gitignore, README.md, hidden.");
  expect(JSON.parse(t.record(result, "manifest.json")).refusedToolCalls).toBe(4);
});

test("a forbidden change made before a crash is rolled back, and a person's edit after it stays", async () => {
  let id;
  const crash = async ({ run }) => {
    id = run;
    child.kill("SIGKILL");
    await child;
    return done();
  };
  const t = await arrange({ script: { "build-code": [shell("echo agent > .gitlab-ci.yml"), crash, ...coded()] } });
  const child = t.spawn("tests/fixtures/coder.ts", [REQUEST, "--repo", t.repo]);
  expect((await child).signal).toBe("SIGKILL");
  put(path.join(t.env.PHASEKIT_HOME, "worktrees", id), { ".github/workflows/ci.yml": "person" });

  const result = await t.resume({ id }, {}, coder);
  expect(result).toEnd("succeeded");
  const changed = t.git("diff", "--name-only", "trunk", `refs/phasekit/${id}/checkpoint`);
  expect(changed.split("\n")).toEqual([".github/workflows/ci.yml", SOURCE]);
  expect(t.git("show", `refs/phasekit/${id}/rolled-back:.gitlab-ci.yml`)).toBe("agent");
});

test("after a crash, an agent that ran no command is blamed for nothing, not even a deleted file", async () => {
  const t = await arrange({ script: { writer: [write("notes.md", "x"), done()] } });
  const call = { name: "writer", prompt: "Write notes.", permissions: { tools: ["write"], writable: ["*.md"] } };
  const flow = inline(async (run) => void (await agent(run, { ...call, schema: z.object({ summary: z.string() }) })));
  const first = await t.run({}, flow);
  // The journal as a kill during the second request leaves it.
  const records = t.record(first, "journal.jsonl").split(/(?<=\n)/);
  const kept = records.slice(0, records.findIndex((line) => JSON.parse(line).type === "result") + 1);
  put(first.dir, { "journal.jsonl": kept.join("") });
  fs.rmSync(path.join(first.worktree, SOURCE));

  expect(await t.resume(first, {}, flow)).toEnd("succeeded");
  expect(t.git("-C", first.worktree, "status", "--short")).toBe(` D ${SOURCE}\n?? notes.md`);
});
