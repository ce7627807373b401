import fs from "node:fs";
import path from "node:path";
import { serveGitHub } from "../support/github.ts";
import { phasekit } from "../support/phasekit.ts";
import { put } from "../support/scratch.ts";
import { coded, REQUEST, WRONG } from "../support/shop.ts";
import { arrange, ROOT } from "../support/world.ts";

const read = (...parts) => fs.readFileSync(path.join(...parts), "utf8");
const keyless = ({ env: { PATH, HOME, PHASEKIT_HOME } }) => ({ PATH, HOME, PHASEKIT_HOME });
const traces = (t) => [t.git("for-each-ref"), t.git("worktree", "list"), t.git("status", "--porcelain", "--ignored")];

describe("init", () => {
  test("forks sdlc, copies other files by name, and overwrites nothing", async () => {
    const t = await arrange();
    const init = (...args) => phasekit(t.env, "init", "--repo", t.repo, ...args);
    const layer = path.join(t.repo, "agentic-layer");

    const first = await init();
    expect(first.stdout).toMatch(/Tests +npm test/);
    expect(first.stdout).toMatch(/npm install .* -D <phasekit's tarball or git URL> tsx/);
    expect(read(layer, "workflows/sdlc.ts")).toBe(read(ROOT, "workflows/sdlc.ts"));

    put(layer, { "workflows/sdlc.ts": "mine" });
    const { json } = await init("sdlc", "prompts/fix.md", "test-coverage", "--github-action", "--json");
    expect(json.files.map(({ created }) => created)).toEqual([false, true, true, true]);
    expect(read(layer, "workflows/sdlc.ts")).toBe("mine");
    expect(read(layer, "gates/test-coverage.yaml")).toBe(read(ROOT, "gates/test-coverage.yaml"));
    expect(read(json.files[3].path)).toContain("pull-requests: write");

    expect((await init("skills/run-tests")).exitCode).toBe(2);
    const typo = await init("document", "test-covrage");
    expect([typo.exitCode, fs.readdirSync(path.join(layer, "prompts"))]).toEqual([2, ["fix.md"]]);
    expect(typo.stderr).toContain('Did you mean "test-coverage"?');
  });

  test("has a project that is not a Node one install nothing", async () => {
    const t = await arrange({ project: { "go.mod": "module shop\n" } });
    const { json } = await phasekit(t.env, "init", "--repo", t.repo, "--json");
    expect(json.next).toEqual([expect.stringContaining(" doctor "), expect.stringMatching(/ run .*sdlc\.ts' --repo/)]);
  });
});

describe("doctor", () => {
  const doctor = async (t, env, ...flags) => {
    const { json, exitCode } = await phasekit(env, "doctor", "--repo", t.repo, "--json", ...flags);
    const by = (field) => Object.fromEntries(json.checks.map((check) => [check.name, check[field]]));
    return { exitCode, status: by("status"), detail: by("detail") };
  };

  test("runs set-up and the tests without a model, and leaves nothing behind", async () => {
    const t = await arrange({ forge: await serveGitHub() });
    const before = traces(t);
    const flags = [
      "--forge",
      "github",
      "--setup-command",
      "touch installed",
      "--test-command",
      "test -f installed && node --test",
    ];
    const { exitCode, detail } = await doctor(t, t.env, ...flags);
    expect([exitCode, t.model.requests.length]).toEqual([0, 0]);
    expect(detail.forge).toBe("github: the token can push.");
    expect(detail.tests).toContain("1 test passed");
    expect(traces(t)).toEqual(before);
    expect(fs.readdirSync(t.env.PHASEKIT_HOME)).toEqual([]);
  });

  test("reports every fault with its cure, and skips only what needs one of them", async () => {
    const t = await arrange({ files: { "agentic-layer/prompts/plan.md": "{{raw_reqest}}" } });
    const flags = ["--forge", "github", "--test-command", "no-such-runner"];
    const { exitCode, status, detail } = await doctor(t, keyless(t), ...flags);
    expect(exitCode).toBe(1);
    expect(status).toMatchObject({
      model: "failed",
      layer: "failed",
      forge: "failed",
      "set-up": "ok",
      tests: "failed",
    });
    expect(detail.model).toContain("Set ANTHROPIC_API_KEY");
    expect(detail.layer).toContain("raw_request");
    expect(detail.tests).toContain("--test-command");

    const broken = await doctor(t, t.env, "--setup-command", "echo no disk; exit 9");
    expect([broken.status["set-up"], broken.status.tests]).toEqual(["failed", "skipped"]);
    expect(broken.detail["set-up"]).toContain("no disk");
    expect((await doctor({ repo: t.root }, t.env)).status).toMatchObject({
      model: "ok",
      git: "failed",
      tests: "skipped",
    });
  });
});

describe("render", () => {
  test("shows what a real run sends, for a request and for a stored run, with no key", async () => {
    const t = await arrange({ script: { "build-code": coded(WRONG), fix: coded() } });
    const render = (...args) => phasekit(keyless(t), "render", "--repo", t.repo, ...args);
    const plan = (await render("plan", REQUEST, "--type", "bug", "--test-command", "node --test", "--json")).json;
    const result = await t.run({ type: "bug" });
    const sent = (agent) => t.model.of(agent)[0];
    const toolsOf = (agent) => sent(agent).body.tools.map(({ name, input_schema }) => [name, input_schema]);

    expect(plan.version).toMatch(/^plan-bug@/);
    expect(sent("plan").text).toContain(plan.prompt);
    expect(sent("plan").text).toContain(plan.system);
    expect(Math.abs(plan.bytes.request - Buffer.byteLength(JSON.stringify(sent("plan").body)))).toBeLessThan(100);

    const before = [traces(t), t.record(result, "journal.jsonl"), t.model.requests.length];
    for (const agent of ["plan", "build-tests", "build-code", "fix", "review", "document"]) {
      const { json } = await render(agent, "--run", result.id, "--json");
      expect(json.tools.map(({ name, parameters }) => [name, parameters])).toEqual(toolsOf(agent));
      if (agent === "fix") expect(json.prompt).toContain("charges for small orders");
      if (agent === "document") expect(json.prompt).toContain("+export const shipping = (total) => (total >= 50");
    }
    expect([traces(t), t.record(result, "journal.jsonl"), t.model.requests.length]).toEqual(before);
  });

  test("takes a script's variables for its own prompt, and names one that is missing", async () => {
    const t = await arrange({ files: { "agentic-layer/prompts/audit.md": "Audit {{area}} for {{raw_request}}" } });
    const render = (...args) => phasekit(keyless(t), "render", "audit", "{{cart}}", "--repo", t.repo, ...args);
    const { stdout } = await render("--var", "area=a=b");
    expect(stdout).toMatch(/Prompt audit@\w+: 22 bytes ────\n\nAudit a=b for \{\{cart\}\}/);
    expect(stdout).toContain("A script chooses this agent's tools");
    const missing = await render();
    expect([missing.exitCode, missing.stderr]).toEqual([2, expect.stringContaining("audit.md:1")]);
  });
});
