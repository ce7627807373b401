import fs from "node:fs";
import path from "node:path";
import { agent, plan, z } from "phasekit";
import { strictSchema } from "../../../lib/agent/clis/strict-schema.ts";
import { jsonSchemaOf } from "../../../lib/agent/tools/tool.ts";
import { arrangeAsker } from "../../support/asker.ts";
import { put, scratch } from "../../support/scratch.ts";
import { done, planned, SOURCE, source } from "../../support/shop.ts";
import { arrange, inline, ROOT } from "../../support/world.ts";

const BOTH = ["claude-code", "codex"];
const FINE = { answer: { summary: "Fine." } };
const BUILDER = { permissions: { tools: ["read", "search", "list", "edit", "write", "shell"] } };

/** Puts stand-ins for both programs first on the PATH. Each launch does the next of `plays`. */
function standIns(plays) {
  const script = `#!/bin/sh\nexec "${process.execPath}" "${ROOT}tests/fixtures/clis/stand-in.mjs" "\${0%/*}" "\${0##*/}" "$@"\n`;
  const bin = scratch({ claude: script, codex: script, "plays.json": JSON.stringify(plays), "launches.jsonl": "" });
  const lines = () => fs.readFileSync(path.join(bin, "launches.jsonl"), "utf8").split("\n").filter(Boolean);
  const env = { PATH: `${bin}:${process.env.PATH}`, GITHUB_TOKEN: "dummy-forge-token-1234" };
  return { env, launches: () => lines().map((line) => JSON.parse(line)) };
}

async function arrangeCli(plays, call = {}, more = {}) {
  const { env, launches } = standIns(plays);
  return { ...(await arrangeAsker([done("From the API.")], call, { env, ...more })), launches };
}
const after = ({ argv }, flag) => argv[argv.indexOf(flag) + 1];

test.each(BOTH)("says how to install %s when it is missing, before anything starts", async (model) => {
  const t = await arrangeAsker([done()]);
  const bin = scratch();
  const git = t.env.PATH.split(":").map((dir) => path.join(dir, "git"));
  fs.symlinkSync(git.find(fs.existsSync), path.join(bin, "git"));
  await expect(t.run({ model: `asker=${model}`, env: { ...t.env, PATH: bin } })).rejects.toThrow(
    /not on the PATH\. Install it with/,
  );
  expect(t.model.requests).toEqual([]);
});

test.each(BOTH)("plans through %s beside a baseline, and rolls back what it wrote", async (model) => {
  const write = { [SOURCE]: "changed", "new.txt": "new" };
  const { env, launches } = standIns([{ write, answer: { ...planned().calls[0].input, steps: null } }]);
  const t = await arrange({ env });
  put(t.env.HOME, {
    ".codex/config.toml": '[mcp_servers]\none = { command = "x" }\n[mcp_servers.two]\ncommand = "x"\n',
  });
  let made;
  const flow = inline(async (run) => {
    made = await plan(run);
  });

  const result = await t.run({ model: `${model}/some-id` }, flow);

  expect(result).toEnd("succeeded");
  expect(made).toMatchObject({ title: "Ship large orders free", steps: [] });
  expect(fs.readFileSync(path.join(result.worktree, SOURCE), "utf8")).toBe(source("5"));
  expect(fs.existsSync(path.join(result.worktree, "new.txt"))).toBe(false);
  expect(t.notices()).toContain(`Rolled back changes that this phase may not make: new.txt, ${SOURCE}`);
  const [launch] = launches();
  expect(launch.input).toContain("Shipping is charged on large orders");
  expect(after(launch, "--model")).toBe("some-id");
  const keys = Object.keys(launch.env).filter((name) => /API_KEY|GITHUB/.test(name));
  if (model === "codex") {
    expect([keys, after(launch, "-s")]).toEqual([["OPENAI_API_KEY"], "read-only"]);
    expect(launch.argv).toContain("features.shell_tool=false");
    expect(launch.argv.join(" ")).toContain('mcp_servers={"two"={"enabled"=false},"one"={"enabled"=false},"phasekit"');
    expect(launch.argv.join(" ")).toContain(`"${result.worktree}"={"trust_level"="untrusted"}`);
    expect(launch.schema.required).toContain("steps");
  } else {
    expect([keys, after(launch, "--tools")]).toEqual([["ANTHROPIC_API_KEY"], "Read,Grep,Glob"]);
    expect(launch.argv).toEqual(expect.arrayContaining(["--restricted", "--strict-mcp-config", "dontAsk"]));
    expect(launch.env.ANTHROPIC_CUSTOM_HEADERS).toBe(`x-phasekit-run: ${result.id}\nx-phasekit-agent: plan`);
  }
});

test.each(BOTH)(
  "sends an invalid result back to %s a bounded number of times, and counts each token once",
  async (model) => {
    const t = await arrangeCli([{ answer: "Looks fine: {}" }, { answer: { summary: 1 } }, { answer: "Really." }, FINE]);
    const first = await t.run({ model, prices: { codex: { input: 0, output: 5000 } } });
    expect(first).toMatchObject({ status: "escalated", reason: expect.stringContaining("no valid result in 3 tries") });

    const result = await t.resume(first, { note: "Use JSON." });

    expect(t.answers).toEqual(["Fine."]);
    expect(result.usage).toEqual({ requests: 4, inputTokens: 4000, outputTokens: 200, costUsd: 1 });
    expect(t.launches().map(({ session }) => session)).toEqual(Array(4).fill("session-0"));
    expect(t.launches().map(({ input }) => input)).toEqual(
      [/^Look into/, /not JSON/, /summary/, /Use JSON\.$/].map((text) => expect.stringMatching(text)),
    );
  },
);

test.each(BOTH)("reports why %s failed, and starts from the prompt when its session is gone", async (model) => {
  const t = await arrangeCli([{ failure: "Not logged in" }, { lost: true }, FINE]);
  const first = await t.run({ model });
  expect(first).toMatchObject({ status: "failed", reason: expect.stringContaining(`${model}: Not logged in.`) });
  expect(await t.resume(first)).toEnd("succeeded");
  expect(t.launches().map(({ session }) => session)).toEqual(["session-0", "session-0", "session-2"]);
  expect(t.launches()[2].input).toMatch(/^Look into.*earlier attempt/s);
});

test("stops Claude Code at a cap between two requests, and falls back when it fails", async () => {
  const t = await arrangeCli([{ requests: 5, ...FINE }, {}]);
  const first = await t.run({ model: "claude-code", maxTurns: 2 });
  expect(first).toMatchObject({ status: "escalated", usage: { requests: 2, inputTokens: 2000 } });
  expect(await t.resume(first, { maxTurns: 9, fallbackModel: "anthropic/claude-sonnet-5-5" })).toEnd("succeeded");
  expect(t.answers).toEqual(["From the API."]);
  expect(t.notices()).toContain("it exited with 1 and gave no result");
});

test("gives Claude Code's shell no key, and keeps a builder's work but for protected files", async () => {
  const play = {
    write: { "a.txt": "a", ".mcp.json": "{}" },
    bash: "env",
    denied: [{ tool_name: "WebFetch" }],
    ...FINE,
  };
  const t = await arrangeCli([play], BUILDER);
  const result = await t.run({ model: "claude-code" });
  const [launch] = t.launches();
  expect(after(launch, "--tools")).toBe("Read,Grep,Glob,Edit,Write,Bash");
  expect(launch.outputs[0]).toContain("CI=1");
  expect(launch.outputs[0]).not.toMatch(/API_KEY|TOKEN/);
  expect(["a.txt", ".mcp.json"].map((file) => fs.existsSync(path.join(result.worktree, file)))).toEqual([true, false]);
  expect(t.notices()).toContain("claude-code was refused: WebFetch.");
});

test("serves skills and a limited shell to a CLI, and forks a skill that limits tools", async () => {
  const calls = [
    { name: "skill", arguments: { name: "money", arguments: "totals" } },
    { name: "skill", arguments: { name: "look" } },
    { name: "shell", arguments: { command: "touch x" } },
  ];
  const { env, launches } = standIns([{ calls, ...FINE }]);
  const files = {
    ".claude/skills/money.md": "Round $ARGUMENTS.",
    ".claude/skills/look.md": "---\nallowed-tools: Grep\nmodel: anthropic/claude-haiku-5-5\n---\nLook.",
  };
  const t = await arrange({ env, files, script: { look: [done("Looked.")] } });
  const permissions = { tools: ["search", "shell", "skill"], commands: ["git *"] };
  const flow = inline((run) => agent(run, { name: "asker", prompt: "Go on.", schema: z.object({}), permissions }));

  const result = await t.run({ model: "claude-code" }, flow);

  expect(result).toEnd("succeeded");
  const [launch] = launches();
  expect(after(launch, "--tools")).toBe("Grep");
  expect(after(launch, "--append-system-prompt")).toContain("- money: Round");
  expect(launch.outputs).toEqual([
    403,
    ["shell", "skill"],
    "Round totals.",
    "Looked.",
    expect.stringContaining("may run only: git *"),
  ]);
  expect(t.model.of("look")[0].tools).toEqual(["search", "skill", "submit"]);
  expect(t.record(result, "journal.jsonl")).toMatch(/"key":"asker#1\/skill-\w+#1\/look#1"/);
});

test("makes a schema strict for Codex, unless it leaves fields open", () => {
  const item = z.object({ line: z.number().min(1).optional() });
  expect(strictSchema(jsonSchemaOf(z.object({ items: z.array(item) })))).toEqual({
    ...{ type: "object", required: ["items"], additionalProperties: false },
    properties: {
      items: {
        type: "array",
        items: {
          type: "object",
          required: ["line"],
          additionalProperties: false,
          properties: { line: { anyOf: [{ type: "number" }, { type: "null" }] } },
        },
      },
    },
  });
  for (const open of [
    z.looseObject({}),
    z.object({ any: z.unknown() }),
    z.object({ map: z.record(z.string(), z.string()) }),
  ])
    expect(strictSchema(jsonSchemaOf(open))).toBeUndefined();
});
