import fs from "node:fs";
import { escalate } from "phasekit";
import { lockRun } from "../../lib/run/lock.ts";
import { commitToBranch } from "../../lib/workspace/commit.ts";
import { phasekit } from "../support/phasekit.ts";
import { put } from "../support/scratch.ts";
import { done } from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

const work = (run) => run.step("work", () => put(run.worktree, { [`${run.id}.txt`]: "the run's work\n" }));
const committing = inline(async (run) => {
  await work(run);
  const { workspace, header } = run.parts;
  await commitToBranch(workspace, run.branch, { tree: await run.tree(), parent: header.baseCommit, message: "Work" });
});
const stopping = inline(async (run) => {
  await work(run);
  await escalate(run, "Stuck.");
});

test("removes what is pushed or merged, keeps the rest with its path, and keeps every record", async () => {
  const t = await arrange();
  const start = () => t.run({}, committing);
  const [merged, pushed, unpushed, dirty] = [await start(), await start(), await start(), await start()];
  const [stopped, running] = [await t.run({}, stopping), await t.run({}, inline(work))];
  t.git("merge", "--quiet", merged.branch);
  for (const { id, branch } of [pushed, dirty]) t.git("update-ref", `refs/remotes/origin/${id}`, branch);
  t.git("branch", "phasekit/stacked-on-it", unpushed.branch);
  put(dirty.worktree, { "notes.txt": "mine\n" });
  lockRun(running.dir);
  const refs = () => t.git("for-each-ref", "refs/heads", "refs/phasekit");
  const before = refs();

  const dry = await phasekit(t.env, "clean", "--dry-run");
  expect(dry.stdout).toContain(`Would remove ${merged.worktree}`);
  expect([fs.existsSync(merged.worktree), refs()]).toEqual([true, before]);

  const { stdout } = await phasekit(t.env, "clean");
  for (const { id, worktree } of [merged, pushed]) {
    expect(stdout).toContain(`Removed ${worktree}`);
    expect(fs.existsSync(worktree)).toBe(false);
    expect(refs() + t.git("worktree", "list")).not.toContain(id);
  }
  const kept = [
    [unpushed, `The work on ${unpushed.branch} is neither pushed nor merged.`],
    [dirty, "It has changes that are not committed."],
    [stopped, "It can be resumed."],
    [running, "It is running."],
  ];
  for (const [{ id, worktree }, reason] of kept) {
    expect(stdout).toContain(`Kept ${worktree}\n  ${reason}`);
    expect(fs.readdirSync(worktree)).toContain(`${id}.txt`);
  }

  t.git("gc", "--quiet", "--prune=now");
  expect((await phasekit(t.env, "stats", "--json")).json.total.runs).toBe(6);
  await phasekit(t.env, "report", pushed.id);
  expect(t.record(pushed, "report.html")).toContain("+the run&#39;s work");
});

test("with --force, removes an undelivered worktree and still loses no work", async () => {
  const t = await arrange();
  const [unpushed, stopped] = [await t.run({}, committing), await t.run({}, stopping)];
  put(unpushed.worktree, { "notes.txt": "mine\n" });
  expect((await phasekit(t.env, "clean", "--force")).exitCode).toBe(2);

  const { json } = await phasekit(t.env, "clean", "--force", "--json", unpushed.id, stopped.id);

  expect(json.runs.map(({ removed, worktree }) => removed && !fs.existsSync(worktree))).toEqual([true, true]);
  expect(t.delivered(unpushed, `${unpushed.id}.txt`)).toBe("the run's work\n");
  expect(t.git("show", `refs/phasekit/${unpushed.id}/cleaned:notes.txt`)).toBe("mine");
  expect((await phasekit(t.env, "clean")).stdout).toBe("There is nothing to clean.\n");
  expect(await t.resume(stopped, {}, stopping)).toEnd("succeeded");
  expect(fs.readdirSync(stopped.worktree)).toContain(`${stopped.id}.txt`);
});

test("removes a review's worktree and leaves its branch, and has nothing to say about a command", async () => {
  const t = await arrange({ script: { explain: [done()] } });
  t.git("switch", "--quiet", "-c", "theirs");
  put(t.repo, { "README.md": "# Theirs\n" });
  t.git("commit", "--quiet", "-am", "Theirs");
  t.git("switch", "--quiet", "trunk");
  const before = t.git("for-each-ref");
  const review = await t.run(
    { request: "theirs" },
    inline(async () => {}, { existingChange: true }),
  );
  const { json: command } = await phasekit(t.env, "run", "explain", "README.md", "--repo", t.repo, "--json");
  for (const { id } of [review, command]) expect((await phasekit(t.env, "show", id)).stdout).not.toContain("Branch");

  expect((await phasekit(t.env, "clean")).stdout).toBe(`Removed ${review.worktree}\n`);
  expect(t.git("for-each-ref")).toBe(before);
});
