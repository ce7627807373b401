import { execa } from "execa";
import { phasekit } from "../support/phasekit.ts";
import { scratch } from "../support/scratch.ts";
import { planned, REQUEST, RIGHT, SOURCE } from "../support/shop.ts";
import { arrange, ROOT } from "../support/world.ts";

const CODER = `${ROOT}tests/fixtures/coder.ts`;

test("Ctrl-C interrupts with 130, and --resume prints exactly the one object of the contract", async () => {
  let child;
  const interrupt = () => {
    child.kill("SIGINT");
    return { fault: "stall" };
  };
  const t = await arrange({ script: { plan: [interrupt, planned()] } });
  const flags = ["--model", "openai-chat/local", "--max-turns", "plan=5", "--test-command", "node --test"];
  child = t.spawn("workflows/sdlc.ts", ["--file", "-", "--repo", t.repo, ...flags, "--json"], { input: REQUEST });
  const first = await child;
  const { id, status } = JSON.parse(first.stdout);
  expect([first.exitCode, status]).toEqual([130, "interrupted"]);
  expect(first.stderr).toContain(`--resume ${id}`);

  const second = await phasekit(t.env, "run", "sdlc", "--resume", id, "--repo", t.repo, "--json");
  const result = JSON.parse(second.stdout);
  expect(second.exitCode).toBe(0);
  expect(Object.keys(result).join(" ")).toBe("id workflow status branch dir worktree pullRequest usage");
  expect(t.delivered(result, SOURCE)).toBe(RIGHT);
  expect(new Set(t.model.requests.map(({ model }) => model))).toEqual(new Set(["local"]));
  expect(second.stderr).toMatch(/^\[\d+:\d\d cost unknown\] ✓ test/m);
});

test("an escalation exits 3 and says what to read; a request may start like a flag, and a flag be called --env", async () => {
  const t = await arrange();
  const request = "--verbose is ignored";
  const flags = ["--repo", t.repo, "--max-turns", "1", "--budget", "bild=1", "--env", "- staging"];
  const { exitCode, stdout, stderr } = await phasekit(t.env, "run", CODER, request, ...flags);
  expect(exitCode).toBe(3);
  expect(stdout).toMatch(/Read +\S+escalation.md/);
  expect(stderr).toMatch(/Warning: "bild" is no built-in phase.*Did you mean "build"/);
  expect(t.model.requests[0].text).toContain(request);
  expect(t.model.requests[0].text).toContain("Environment: - staging");
});

test("a mistyped call exits 2 with one message, and an object when --json is asked for", async () => {
  const { exitCode, json, stderr } = await phasekit({}, "run", "sdlc", REQUEST, "--bugdet", "3", "--json");
  expect(exitCode).toBe(2);
  expect(stderr).toMatch(/^phasekit: unknown option '--bugdet'\n\(Did you mean --budget\?\)/);
  expect(json).toEqual({ status: "failed", reason: expect.stringContaining("--bugdet") });

  const hints = {
    "run sdlc mend the cart": 'in quotes: "mend the cart"',
    "sdlc it": 'no command "sdlc". A workflow starts as in: phasekit run sdlc',
    docter: 'Did you mean "doctor"?',
  };
  for (const [line, hint] of Object.entries(hints))
    expect(await phasekit({}, ...line.split(" "))).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining(hint),
    });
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
