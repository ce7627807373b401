import { execa } from "execa";
import { scratch } from "../support/scratch.ts";
import { coded, planned, REQUEST, RIGHT, SOURCE, WRONG } from "../support/shop.ts";
import { arrange, ROOT } from "../support/world.ts";

const SDLC = "workflows/sdlc.ts";

test("Ctrl-C interrupts with 130, and --resume prints exactly the one object of the contract", async () => {
  let child;
  const interrupt = () => {
    child.kill("SIGINT");
    return { fault: "stall" };
  };
  const t = await arrange({ script: { plan: [interrupt, planned()] } });
  child = t.spawn(
    SDLC,
    ["--file", "-", "--repo", t.repo, "--model", "openai-chat/local", "--max-turns", "plan=5", "--json"],
    { input: REQUEST },
  );
  const first = await child;
  const { id, status } = JSON.parse(first.stdout);
  expect([first.exitCode, status]).toEqual([130, "interrupted"]);
  expect(first.stderr).toContain(`--resume ${id}`);

  const second = await t.spawn(SDLC, ["--resume", id, "--repo", t.repo, "--json"]);
  const result = JSON.parse(second.stdout);
  expect(second.exitCode).toBe(0);
  expect(Object.keys(result)).toEqual([
    "id",
    "workflow",
    "status",
    "branch",
    "dir",
    "worktree",
    "pullRequest",
    "usage",
  ]);
  expect(t.delivered(result, SOURCE)).toBe(RIGHT);
  expect(new Set(t.model.requests.map(({ model }) => model))).toEqual(new Set(["local"]));
  expect(second.stderr).toMatch(/^\[\d+:\d\d cost unknown\] ✓ test/m);
});

test("an escalation exits 3 and says what to read", async () => {
  const t = await arrange({ script: { "build-code": coded(WRONG) } });
  const { exitCode, stdout } = await t.spawn("lib/cli/bin.ts", ["run", "sdlc", REQUEST, "--repo", t.repo]);
  expect(exitCode).toBe(3);
  expect(stdout).toMatch(/Read +\S+escalation.md/);
});

test("an unknown option exits 2 with one message, and an object when --json is asked for", async () => {
  const t = await arrange();
  const { exitCode, stdout, stderr } = await t.spawn(SDLC, [REQUEST, "--bugdet", "3", "--json"]);
  expect(exitCode).toBe(2);
  expect(stderr).toMatch(/^phasekit: unknown option '--bugdet'\n\(Did you mean --budget\?\)/);
  expect(JSON.parse(stdout)).toEqual({ status: "failed", reason: expect.stringContaining("--bugdet") });
});

test("npm start runs the demo, which heals a failing test and a review blocker", async () => {
  const env = { PATH: process.env.PATH, HOME: scratch(), TMPDIR: scratch() };
  const { all } = await execa("npm", ["start", "--no-update-notifier"], {
    cwd: ROOT,
    env,
    extendEnv: false,
    all: true,
  });
  expect(all).toMatch(/replies are scripted[\s\S]*✗ test[\s\S]*✓ test[\s\S]*✗ review[\s\S]*✓ review[\s\S]*succeeded/);
});
