import fs from "node:fs";
import path from "node:path";
import { batch as defineBatch } from "phasekit";
import { readTasks } from "../../lib/backlog/tasks.ts";
import { Board } from "../../lib/report/board.ts";
import { serveGitHub } from "../support/github.ts";
import { put, scratch } from "../support/scratch.ts";
import { done } from "../support/shop.ts";
import { arrangeBacklog, requests, scribe, statuses, until } from "./backlog.ts";
import short from "./fixtures/short.ts";

const dry = { flags: { dryRun: true } };

test("gives 20 right branches for 20 runs, 10 at once, in one repository", async () => {
  const open = new Set();
  let most = 0;
  const first = async (request) => {
    most = Math.max(most, open.add(request.run).size);
    await until(() => most >= 10);
    return scribe(request);
  };
  const t = await arrangeBacklog({ forge: await serveGitHub(), script: { first: [first] } });
  const warnings = [];
  const onEvent = (event, run) => {
    if (event.type === "end") open.delete(run);
    if (event.type === "notice" && /lock|git/.test(event.text)) warnings.push(event.text);
  };

  const result = await t.batch({ tasks: requests(20), concurrency: 10, onEvent });

  expect(result.runs.map(({ reason }) => reason).filter(Boolean)).toEqual([]);
  expect(result.runs.map((run) => t.git("-C", t.remote, "show", `${run.branch}:task.txt`))).toEqual(
    requests(20).map(({ request }) => request),
  );
  expect([result.status, most, t.forge.pulls.length, warnings]).toEqual(["succeeded", 10, 20, []]);
  expect(result.usage.requests).toBe(t.model.requests.length);
});

test("goes on past a failure, and a resume retries it but answers no escalation or approval", async () => {
  let broken = true;
  const second = ({ text }) => (broken && text.includes("fragile") ? { fault: 401 } : done());
  const t = await arrangeBacklog({ script: { second: [second] } });
  const tasks = ["fragile", "stuck", "risky", "plain"].map((request) => ({ request }));
  const first = await t.batch({ tasks, concurrency: 1, ...dry });
  expect([first.status, ...statuses(first)]).toEqual(["failed", "failed", "escalated", "waiting", "succeeded"]);

  // The escalated run was killed before it could record its end.
  const journal = path.join(first.runs[1].dir, "journal.jsonl");
  fs.writeFileSync(journal, fs.readFileSync(journal, "utf8").replace(/.*\n$/, ""));
  broken = false;
  const paid = t.model.requests.length;
  const again = await t.resumeBatch(first);
  expect(statuses(again)).toEqual(["succeeded", "escalated", "waiting", "succeeded"]);
  expect(t.model.requests.slice(paid)).toMatchObject([{ run: first.runs[0].id, agent: "second" }]);

  await expect(t.resume(first.runs[2])).rejects.toThrow("belongs to the workflow short, not sdlc");
  expect(await t.resume(first.runs[2], { approve: true }, short)).toEnd("succeeded");
  expect(statuses(await t.resumeBatch(first))).toEqual(["succeeded", "escalated", "succeeded", "succeeded"]);
});

test("holds one budget over all runs and across resumes", async () => {
  const usage = { input: 1_000_000, output: 0 };
  const t = await arrangeBacklog({ script: { first: [{ ...done(), usage }], second: [{ ...done(), usage }] } });
  const priced = { model: "anthropic/m", prices: { "anthropic/m": { input: 1, output: 1 } }, contextWindow: 1e9 };
  const first = await t.batch({ tasks: requests(3), concurrency: 1, budget: 3, ...priced, ...dry });
  expect(statuses(first)).toEqual(["succeeded", "escalated", "escalated"]);
  expect(first.runs[2]).toMatchObject({ dir: "", reason: expect.stringContaining("The batch has used 3 dollars") });

  expect((await t.resumeBatch(first)).usage.costUsd).toBe(3);
  const raised = await t.resumeBatch(first, { budget: 7 });
  expect([raised.status, raised.usage.costUsd, t.model.requests.length]).toEqual(["succeeded", 6, 6]);
});

test("makes every run wait when one meets a rate limit", async () => {
  let limitedAt = 0;
  let told = false;
  const first = async ({ text }) => {
    if (text.includes("Task 2")) await until(() => told);
    if (limitedAt) return done();
    await until(() => t.model.requests.length === 2);
    limitedAt = Date.now();
    return { fault: 429, retryAfter: 1 };
  };
  const waits = [];
  const second = () => waits.push(Date.now() - limitedAt) && done();
  const t = await arrangeBacklog({ script: { first: [first], second: [second] } });
  const onEvent = (event) => {
    told ||= event.type === "notice" && event.text.includes("Trying again");
  };
  expect((await t.batch({ tasks: requests(2), onEvent, ...dry })).status).toBe("succeeded");
  expect(Math.min(...waits)).toBeGreaterThanOrEqual(1000);
});

test("starts no more runs once interrupted, and resumes them all", async () => {
  const stop = new AbortController();
  const t = await arrangeBacklog({ script: { second: [() => stop.abort() ?? done()] } });
  const first = await t.batch({ tasks: requests(2), concurrency: 1, signal: stop.signal, ...dry });
  expect([first.status, ...statuses(first), t.model.of("first").length]).toEqual([...Array(3).fill("interrupted"), 2]);
  expect((await t.resumeBatch(first)).status).toBe("succeeded");
  expect(t.model.of("first")).toHaveLength(4);
});

test("takes the issues that someone with write access labelled, in a forked script's order", async () => {
  const forge = await serveGitHub({ issues: { 1: { title: "One" }, 2: { title: "Two" }, 3: { title: "Three" } } });
  for (const [issue, by] of ["maintainer", "passer-by", "maintainer"].entries()) forge.label(issue + 1, "go", by);
  const t = await arrangeBacklog({ forge });
  const newestFirst = defineBatch(import.meta, async (tasks, run) => {
    for (const task of tasks.toReversed()) await run(task);
  });
  const { runs } = await newestFirst({
    repo: t.repo,
    env: t.env,
    workflow: "short",
    label: "go",
    ...t.settings,
    ...dry,
  });
  expect(runs.map(({ branch }) => branch.split(/[/-]/)[1])).toEqual(["one", "three"]);
  expect(t.model.requests[0].text).toContain("Three");
});

test("names every bad line of the tasks file by its number", () => {
  const lines = ['{"request":"fine"}', "", "{oops", '{"reqest":"x"}', '{"request":"x","issue":1}', '{"request":" "}'];
  const dir = scratch({
    bad: [...lines, '{"issue":7}', '{"issue":"#7"}', '{"issue":-1}', '"text"', "null"].join("\n"),
    good: '\ufeff{"request":"é"}\r\n\r\n{"issue":"7","type":"bug"}\r\n',
    empty: "\n",
  });
  const read = (name) => readTasks(path.join(dir, name));
  expect(read("good")).toEqual([{ request: "é" }, { issue: "7", type: "bug" }]);
  expect(() => read("empty")).toThrow("has no tasks");
  expect(() => read("bad")).toThrow(
    /started:\n- line 3: .*\n- line 4: .*reqest.*\n- line 5: .*\n- line 6: .*\n- line 8: .*line 7 too\n- line 9: .*\n- line 10: .*\n- line 11: /,
  );
});

test("refuses bad options before anything is stored or asked", async () => {
  const t = await arrangeBacklog();
  const tasks = requests(1);
  for (const [options, message] of [
    [{}, "--tasks <file> or --label"],
    [{ tasks: [{ request: "x" }, {}] }, "task 2"],
    [{ tasks, concurrency: 0 }, "concurrency"],
    [{ tasks, workflow: "shorts" }, 'Did you mean "short"'],
    [{ tasks, workflow: "batch" }, "is a batch"],
    [{ tasks, flags: { dry: true } }, 'no flag "dry"'],
    [{ tasks, model: "nobody/x" }, "nobody"],
    [{ tasks, base: "nowhere" }, 'no branch "nowhere"'],
    [{ resume: "unknown" }, "There is no batch unknown"],
  ]) {
    await expect(t.batch(options)).rejects.toMatchObject({
      name: "UsageError",
      message: expect.stringContaining(message),
    });
  }
  expect([t.model.requests, fs.readdirSync(path.join(t.env.PHASEKIT_HOME, "batches"))]).toEqual([[], []]);
  put(t.env.PHASEKIT_HOME, { "batches/later/batch.json": '{"version":2}' });
  await expect(t.resumeBatch({ id: "later" })).rejects.toThrow("newer phasekit");
});

test("as a command, prints one JSON object and a summary, and exits by its worst run", async () => {
  const t = await arrangeBacklog({ files: { "tasks.jsonl": '{"request":"plain"}\n{"request":"stuck"}\n' } });
  const args = ["--repo", t.repo, "--tasks", path.join(t.repo, "tasks.jsonl"), "--test-command", "true", "--json"];
  const command = ["run", "batch", ...args, "--workflow", "short", "--flags", "dry-run"];
  const { exitCode, stdout, stderr } = await t.spawn("lib/cli/bin.ts", command);
  const result = JSON.parse(stdout);
  expect([exitCode, ...statuses(result)]).toEqual([3, "succeeded", "escalated"]);
  expect(stderr).toContain(`Batch ${result.id}: 1 succeeded, 1 escalated.`);
  expect(stderr).toContain(`--resume ${result.id}`);
});

test("draws the running tasks as a table that fits the terminal, and erases it", async () => {
  const written = [];
  const board = new Board({ isTTY: true, rows: 5, write: (text) => written.push(text) }, {});
  for (const id of ["a", "b", "c", "d"]) board.taken(id, `Task ${id}`);
  for (const id of ["a", "b", "c"])
    board.event(id, { type: "step", key: "plan#1", name: "plan", depth: 0, attempt: 1 });
  await until(() => written.length);
  board.close();
  const screen = written.join("");
  expect(screen).toMatch(/a {2}plan .* Task a\n {2}b {2}plan .* Task b\n\[.*\] 0 ended, 3 running, 1 to come\n/);
  expect(screen.endsWith("\x1b[3F\x1b[J")).toBe(true);
});
