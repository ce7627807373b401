import fs from "node:fs";
import path from "node:path";
import { rewind } from "phasekit";
import { arrangeBacklog, until } from "../backlog/backlog.ts";
import short from "../backlog/fixtures/short.ts";
import { serveGitHub } from "../support/github.ts";
import { arrangeQuick } from "../support/quick.ts";
import { put } from "../support/scratch.ts";
import { done, RIGHT, SOURCE } from "../support/shop.ts";
import { inline } from "../support/world.ts";

const stateRemote = "origin";
const withForge = async (more = {}) => arrangeBacklog({ forge: await serveGitHub(), ...more });
const start = (t, request, more = {}, flow = short) => t.run({ request, stateRemote, ...t.settings, ...more }, flow);

test("finishes an sdlc run on another machine without paying for a finished step", async () => {
  const stop = new AbortController();
  const t = await arrangeQuick({ forge: await serveGitHub(), script: { document: [() => stop.abort() ?? done()] } });
  const first = await t.run({ stateRemote, signal: stop.signal });
  expect(first).toEnd("interrupted");
  const repo = path.join(t.root, "elsewhere");
  t.git("clone", "--quiet", "--no-local", t.remote, repo);
  expect(t.git("-C", repo, "for-each-ref", "--format=%(refname)")).not.toContain("phasekit");
  const paid = t.model.requests.length;

  const env = { ...t.env, PHASEKIT_HOME: path.join(t.root, "other state") };
  const result = await t.resume(first, { repo, env, stateRemote, sandbox: "off" });

  expect(result).toEnd("succeeded");
  expect(t.model.requests.slice(paid).map(({ agent }) => agent)).toEqual(["document"]);
  expect(t.git("-C", t.remote, "show", `${result.branch}:${SOURCE}`)).toBe(RIGHT.trim());
  expect(JSON.parse(t.record(result, "manifest.json")).repo).toBe(repo);
  // The first machine's copy is stale, and it remembers where to ask.
  expect(await t.resume(first)).toMatchObject({ status: "succeeded", pullRequest: result.pullRequest });
  expect([t.model.requests.length, t.forge.pulls.length]).toEqual([paid + 1, 1]);
  expect(t.delivered(result, SOURCE)).toBe(RIGHT);
});

test("carries rejected attempts and every tree that a step has named", async () => {
  const t = await withForge();
  const flow = inline(async (run) => {
    await run.exec("echo rejected > attempt.txt");
    await rewind(run);
    await run.step("look", async () => {
      put(run.worktree, { "passing.txt": "seen once" });
      const tree = await run.tree();
      fs.rmSync(path.join(run.worktree, "passing.txt"));
      return { tree };
    });
  });
  const first = await start(t, "Move", {}, flow);
  const other = t.machine("other");
  const moved = await t.resume(first, { ...other, stateRemote }, flow);
  const tree = /"tree":"(\w+)"/.exec(t.record(moved, "journal.jsonl"))[1];
  expect(t.git("-C", other.repo, "show", `refs/phasekit/${first.id}/rejected-1:attempt.txt`)).toBe("rejected");
  expect(t.git("-C", other.repo, "show", `${tree}:passing.txt`)).toBe("seen once");
});

test("stops a machine that has lost its run before it can overwrite the state or deliver", async () => {
  let overtaken = false;
  const slow = () => until(() => overtaken).then(() => done("From the first machine."));
  const t = await withForge({ script: { second: [slow, { fault: 401 }, done()] } });
  const losing = start(t, "Race");
  await until(() => t.model.of("second").length);
  const { run: id } = t.model.requests[0];
  expect(await t.resume({ id }, { ...t.machine("other"), stateRemote }, short)).toEnd("failed");
  const remoteRefs = () => t.git("-C", t.remote, "for-each-ref");
  const before = remoteRefs();

  overtaken = true;
  const lost = await losing;
  expect(lost).toMatchObject({ status: "interrupted", reason: expect.stringContaining("Another machine") });
  expect([remoteRefs(), t.forge.pulls]).toEqual([before, []]);

  // Its copy has diverged. The remote's replaces it, and what was in the worktree is kept aside.
  put(lost.worktree, { "mine.txt": "by hand" });
  const result = await t.resume(lost, {}, short);
  expect(result).toEnd("succeeded");
  expect(t.changed(result)).toEqual(["task.txt"]);
  expect(t.record(result, "journal.jsonl")).not.toContain("From the first machine.");
  expect(t.record(result, "superseded/worktree/mine.txt")).toBe("by hand");
});

test("checks the fence again between the commit and the delivery", async () => {
  const t = await withForge();
  const onEvent = ({ type, name }) => {
    if (type !== "step-done" || name !== "commit") return;
    const ref = `refs/phasekit/${t.model.requests[0].run}/state`;
    const inRemote = (...args) => t.git("-C", t.remote, ...args);
    inRemote("update-ref", ref, inRemote("commit-tree", "-p", ref, "-m", "Taken", `${ref}^{tree}`));
  };
  expect(await start(t, "Race", { onEvent })).toEnd("interrupted");
  expect([t.git("-C", t.remote, "branch", "--list", "phasekit/*"), t.forge.pulls]).toEqual(["", []]);
});

test("keeps local progress that an outage left unpushed", async () => {
  const t = await withForge({ script: { second: [() => fs.renameSync(t.remote, `${t.remote}-away`) ?? done()] } });
  const first = await start(t, "Outage");
  expect(first).toMatchObject({ status: "failed", reason: expect.stringContaining("Cannot push the run's state") });
  fs.renameSync(`${t.remote}-away`, t.remote);
  expect(await t.resume(first, {}, short)).toEnd("succeeded");
  expect(t.model.of("second")).toHaveLength(1);
});

test("takes paths and confinement from this machine, and refuses state that names another branch", async () => {
  const t = await withForge({ files: { "our layer/constraints.md": "Be brief.\n" } });
  const first = await start(t, "stuck", {
    layer: path.join(t.repo, "our layer"),
    sandbox: "off",
    passEnv: ["A_TOKEN"],
  });
  const other = t.machine("other");
  const moved = await t.resume(first, { ...other, stateRemote, reject: true }, short);
  const { settings } = JSON.parse(t.record(moved, "journal.jsonl").match(/.*"type":"resume".*/)[0]);
  expect(settings.layer).toBe(path.join(other.repo, "our layer"));
  expect([settings.sandbox, settings.passEnv]).toEqual([undefined, undefined]);
  expect(t.notices()).toContain("--pass-env or --sandbox off");

  const ref = `refs/phasekit/${first.id}/state`;
  t.git("fetch", "--quiet", "origin", ref);
  t.git("checkout", "--quiet", "FETCH_HEAD");
  const journal = fs.readFileSync(path.join(t.repo, "journal.jsonl"), "utf8");
  put(t.repo, { "journal.jsonl": journal.replace(first.branch, "trunk"), "state.json": '{"version":1,"refs":{}}' });
  t.git("commit", "--quiet", "-am", "Another branch");
  t.git("push", "--quiet", "origin", `HEAD:${ref}`);
  await expect(t.resume(first, { ...t.machine("third"), stateRemote }, short)).rejects.toThrow("not its own");
});

test("refuses to put a secret in the state, and says where a missing run was looked for", async () => {
  const t = await withForge();
  await expect(start(t, "x", { notify: [`${t.forge.address}/hook/abc`] })).rejects.toThrow("--notify env:NAME");
  const withPassword = t.forge.address.replace("//", "//me:hunter2@");
  await expect(start(t, "x", { stateRemote: withPassword })).rejects.toThrow("a URL with a password");
  await expect(t.resume({ id: "nope" }, { stateRemote }, short)).rejects.toThrow("Check --state-remote too");
  expect(await start(t, "x", { stateRemote: "nowhere" })).toEnd("failed");
  expect([t.model.requests, t.git("-C", t.remote, "for-each-ref", "refs/phasekit")]).toEqual([[], ""]);
});
