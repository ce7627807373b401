import fs from "node:fs";
import path from "node:path";
import { lockRun } from "../../lib/run/lock.ts";
import { ended, phase, prompted, spent, storeRun } from "../support/journals.ts";
import { phasekit } from "../support/phasekit.ts";
import { put, scratch } from "../support/scratch.ts";

let env;
beforeEach(() => {
  env = { PATH: process.env.PATH, PHASEKIT_HOME: scratch() };
});
const statuses = async (...flags) =>
  (await phasekit(env, "runs", "--json", ...flags)).json.runs.map(({ id, status }) => `${id} ${status}`);

describe("runs and show", () => {
  test("tells a killed run from a running one, and lists the rest when one is damaged or newer", async () => {
    storeRun(env, "killed", [{ type: "begin", key: "plan#1" }], { day: "2026-03-01" });
    lockRun(storeRun(env, "alive", [{ type: "begin", key: "plan#1" }], { day: "2026-03-02" }));
    storeRun(env, "good", [ended("succeeded")], { title: "Mend \x1b]0;owned\x07the cart" });
    storeRun(env, "damaged", [{ type: "nonsense" }, ended("succeeded")]);
    storeRun(env, "newer", [], { version: 99 });
    put(env.PHASEKIT_HOME, { "runs/.DS_Store": "" });

    expect(await statuses()).toEqual(["good succeeded", "alive running", "killed interrupted"]);
    const { stdout, stderr, exitCode } = await phasekit(env, "runs");
    expect(exitCode).toBe(0);
    expect(stdout).toMatch(/good .* Mend the cart\n.*\nkilled .* interrupted in plan/);
    expect(stderr).toMatch(/run damaged is left out.*\n.*run newer is left out.*Upgrade phasekit/);
  });

  test("filters by repository, workflow, time and number", async () => {
    storeRun(env, "old", [ended("failed")], { day: "2020-01-01" });
    storeRun(env, "other", [ended("failed")], { day: "2020-02-01", repo: "/gone/blog", workflow: "patch" });
    storeRun(env, "new", [ended("failed")], { day: new Date().toISOString() });
    expect(await statuses("--repo", "/gone/blog")).toEqual(["other failed"]);
    expect(await statuses("--since", "2020-01-15")).toEqual(["new failed", "other failed"]);
    expect(await statuses("--since", "2d")).toEqual(["new failed"]);
    expect(await statuses("--workflow", "patch")).toEqual(["other failed"]);
    expect(await statuses("--limit", "1")).toEqual(["new failed"]);
    expect((await phasekit(env, "runs", "--since", "lately")).stderr).toContain("or an age: 12h");
  });

  test("reads a saved manifest only while it is whole and no older than the journal", async () => {
    const dir = storeRun(env, "one", [ended("succeeded")]);
    const [listed] = (await phasekit(env, "runs", "--json")).json.runs;
    put(dir, { "manifest.json": JSON.stringify({ ...listed, status: "waiting" }) });
    expect(await statuses()).toEqual(["one waiting"]);
    fs.utimesSync(path.join(dir, "manifest.json"), 1, 1);
    expect(await statuses()).toEqual(["one succeeded"]);
    put(dir, { "manifest.json": "{ torn" });
    expect(await statuses()).toEqual(["one succeeded"]);
  });

  test("shows a run by the start of its id, with the command that resumes it", async () => {
    const records = [phase("test#1", { ok: false }), ended("escalated", { reason: "1 test failed" })];
    storeRun(env, "ab12", records, { script: "/my scripts/sdlc.ts" });
    storeRun(env, "ab34", [ended("succeeded")], { day: "2026-03-05" });

    const { stdout } = await phasekit(env, "show", "ab1");
    expect(stdout).toContain("Run ab12 escalated: 1 test failed");
    expect(stdout).toContain("npx tsx '/my scripts/sdlc.ts' --repo /gone/shop --resume ab12");
    expect(stdout).toContain("✗ test");
    const latest = (await phasekit(env, "show", "--json")).json;
    expect([latest.id, latest.resume]).toEqual(["ab34", undefined]);
    for (const id of ["ab", "zz", "../ab12"]) expect((await phasekit(env, "show", id)).exitCode).toBe(2);
  });
});

describe("stats", () => {
  const fixes = (count) => Array.from({ length: count }, (_, n) => phase(`fix#${n + 1}`, { loop: "test" })).flat();
  const planned = (version, ...inside) => phase("plan#1", {}, prompted("plan#1", version), ...inside);

  test("works out each figure in all, by week and by prompt version", async () => {
    const refused = { type: "result", key: "plan#1", id: "1", text: "", outcome: "refused" };
    const resumed = { type: "resume", settings: {}, project: { type: "node", language: "JavaScript", suites: [] } };
    storeRun(env, "a", [planned("plan@1", spent("plan#1", 1, 100, 50)), fixes(1), ended("succeeded")], {
      day: "2026-03-01",
    });
    storeRun(env, "b", [
      planned("plan@2", spent("plan#1", 2), refused),
      fixes(3),
      ended("escalated"),
      resumed,
      ended("succeeded"),
    ]);
    storeRun(env, "c", [planned("plan@2", spent("plan#1", null, 300)), ended("failed")]);
    storeRun(env, "d", [ended("succeeded")]);
    storeRun(env, "e", [ended("waiting")]);

    const { json, exitCode } = await phasekit(env, "stats", "--json");

    expect(exitCode).toBe(0);
    expect(json.total).toMatchObject({
      ...{ runs: 5, decided: 4, successRate: 0.75, escalationRate: 0.25, costUsd: 3, unpricedRuns: 1 },
      ...{ inputTokens: 500, outputTokens: 30, cacheHitRate: 0.1, refusedToolCalls: 1 },
      loops: { test: { runs: 2, iterations: 2 }, review: { runs: 0, iterations: null } },
    });
    expect(json.total.phases[0]).toEqual({ name: "plan", calls: 3, medianMs: 3000, costUsd: 3 });
    expect(json.periods.map(({ from, runs }) => [from, runs])).toEqual([
      ["2026-02-23", 1],
      ["2026-03-02", 4],
    ]);
    expect(json.prompts.map(({ version, successRate }) => [version, successRate])).toEqual([
      ["plan@1", 1],
      ["plan@2", 0.5],
    ]);
  });

  test("counts what a task spent once, though its parent's journal repeats it", async () => {
    storeRun(env, "parent", [phase("task#1", {}, spent("task#1", 2)), ended("succeeded")]);
    storeRun(env, "child", [planned("plan@1", spent("plan#1", 2)), ended("succeeded")], { parent: "parent" });
    const { total, prompts } = (await phasekit(env, "stats", "--json")).json;
    expect([total.costUsd, total.inputTokens, prompts[0].costUsd]).toEqual([2, 100, 2]);
  });

  test("exits 1 above a threshold, and 0 at it", async () => {
    expect(await phasekit(env, "stats")).toMatchObject({ exitCode: 0, stdout: "There are no runs to count.\n" });
    storeRun(env, "a", [fixes(3), ended("escalated")]);
    storeRun(env, "b", [ended("succeeded")]);
    const { stdout, exitCode } = await phasekit(env, "stats");
    expect(exitCode).toBe(1);
    expect(stdout).toContain("Alert: The escalation rate is 0.50, above 0.3.");
    expect(stdout).toContain("Alert: The test loop takes 3.00 iterations on average, above 2.5.");
    expect((await phasekit(env, "stats", "--max-escalation-rate", "0.5", "--max-iterations", "3")).exitCode).toBe(0);
  });
});
