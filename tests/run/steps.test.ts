import fs from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { agent, escalate, test as runTests, z } from "phasekit";
import { call } from "phasekit/testing";
import { WRITER } from "../support/asker.ts";
import { done, write } from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

const schema = z.object({ summary: z.string() });
const journalOf = ({ dir }) => `${dir}/journal.jsonl`;

test("replays finished steps and commands, and a finished run returns its result", async () => {
  const t = await arrange();
  const seen = [];
  let ran = 0;
  const flow = inline(async (run) => {
    seen.push(
      await run.step("count", () => ({ ran: ++ran })),
      (await run.exec("echo x >> n.txt; wc -l < n.txt; exit 3")).exitCode,
    );
    await escalate(run, "Stop here.");
  });
  const first = await t.run({}, flow);
  const second = await t.resume(first, {}, flow);
  expect(second).toEnd("succeeded");
  expect(await t.resume(first, {}, flow)).toEqual(second);
  expect(seen).toEqual([{ ran: 1 }, 3, { ran: 1 }, 3]);
  expect(fs.readFileSync(`${first.worktree}/n.txt`, "utf8")).toBe("x\n");
});

test("gives parallel branches their own results back, whichever ended first", async () => {
  const t = await arrange();
  const seen = [];
  const flow = inline(async (run) => {
    const branch = async (name, ms) => {
      await run.step("wait", () => sleep(ms));
      return run.step("name", () => name);
    };
    seen.push(await Promise.all([branch("slow", 300), branch("quick", 0)]));
    await escalate(run, "Stop here.");
  });
  await t.resume(await t.run({}, flow), {}, flow);
  expect(seen).toEqual([
    ["slow", "quick"],
    ["slow", "quick"],
  ]);
});

test("runs readers side by side, and refuses two writers", async () => {
  const t = await arrange({ script: { one: [done()], two: [done()] } });
  const both = (permissions) =>
    inline((run) =>
      Promise.all(["one", "two"].map((name) => agent(run, { name, prompt: "Go on.", schema, permissions }))),
    );
  expect(await t.run({}, both(undefined))).toEnd("succeeded");
  await expect(t.run({}, both(WRITER))).rejects.toThrow('"two" and "one" cannot use one worktree at once');
});

test("keeps the steps of an edited script that still match, and says where it departs", async () => {
  const t = await arrange();
  const ran = [];
  const flow = (...names) =>
    inline(async (run) => {
      for (const name of names) await run.step(name, () => ran.push(name));
      await escalate(run, "Stop here.");
    });
  await t.resume(await t.run({}, flow("a", "b", "c")), {}, flow("a", "new", "c"));
  expect(ran).toEqual(["a", "b", "c", "new"]);
  expect(t.notices()).toContain("it runs new#1 where the journal has b#1");
});

test("a script cannot swallow a stop", async () => {
  const t = await arrange();
  expect(
    await t.run(
      {},
      inline((run) => escalate(run, "Stop here.").catch(() => {})),
    ),
  ).toEnd("escalated");
});

test("a step that throws, or whose result is not JSON, fails the run, which resumes once it is mended", async () => {
  const t = await arrange();
  let ran = 0;
  const flow = (last) => inline((run) => run.step("count", () => ++ran).then(() => run.step("last", last)));
  const [throwing, unstorable, mended] = [() => JSON.parse("{"), () => 1n, () => 1].map(flow);
  const first = await t.run({}, throwing);
  expect(first).toEnd("failed");
  expect((await t.resume(first, {}, unstorable)).reason).toMatch(
    /^The result of the step last#1 is not JSON.*resume.$/,
  );
  expect(await t.resume(first, {}, mended)).toEnd("succeeded");
  expect(ran).toBe(1);
});

test("refuses a second process while the first holds the run", async () => {
  const t = await arrange();
  let second;
  const flow = inline(async (run) => {
    second = await t.resume(run, {}, flow).catch((error) => error);
  });
  expect(await t.run({}, flow)).toEnd("succeeded");
  expect(second).toMatchObject({
    name: "UsageError",
    message: expect.stringContaining(`already running, as process ${process.pid}`),
  });
});

test("rebuilds a deleted worktree, with the edits of the agent that was at work", async () => {
  const t = await arrange({ script: { writer: [write("b.txt", "b"), { fault: 401 }, done()] } });
  const flow = inline(async (run) => {
    await run.exec("echo a > a.txt");
    await agent(run, { name: "writer", prompt: "Go on.", schema, permissions: WRITER });
  });
  const first = await t.run({}, flow);
  // As after a kill, the last checkpoint is from before the agent began.
  const lines = fs.readFileSync(journalOf(first), "utf8").split("\n");
  fs.writeFileSync(
    journalOf(first),
    `${lines.slice(0, lines.findIndex((line) => line.includes('"type":"result"')) + 1).join("\n")}\n`,
  );
  fs.rmSync(first.worktree, { recursive: true });
  expect(await t.resume(first, {}, flow)).toEnd("succeeded");
  expect(["a.txt", "b.txt"].map((file) => fs.readFileSync(`${first.worktree}/${file}`, "utf8"))).toEqual(["a\n", "b"]);
});

describe("the journal", () => {
  const flow = inline(async (run) => {
    await escalate(run, "One.");
    await escalate(run, "Two.");
  });

  test("has a torn last line repaired, and resumes twice", async () => {
    const t = await arrange();
    const first = await t.run({}, flow);
    fs.appendFileSync(journalOf(first), '{"type":"beg');
    expect((await t.resume(first, {}, flow)).reason).toBe("Two.");
    expect(await t.resume(first, {}, flow)).toEnd("succeeded");
  });

  test.each([
    ["a newer version", (text) => text.replace('"version":1', '"version":99'), /format version 99.*Upgrade phasekit/],
    ["a damaged line", (text) => text.replace('"type":"begin"', "\0\0"), /journal.jsonl:2 is damaged/],
  ])("with %s is refused and left as it is", async (_, spoil, message) => {
    const t = await arrange();
    const first = await t.run({}, flow);
    const spoilt = spoil(t.record(first, "journal.jsonl"));
    fs.writeFileSync(journalOf(first), spoilt);
    await expect(t.resume(first, {}, flow)).rejects.toThrow(message);
    expect(t.record(first, "journal.jsonl")).toBe(spoilt);
  });
});

test("a reader beside the tests never sees the files that they put in place", async () => {
  let swapped;
  const whenSwapped = new Promise((resolve) => {
    swapped = resolve;
  });
  const t = await arrange({
    script: { reader: [() => whenSwapped.then(() => call("read", { path: "README.md" })), done()] },
  });
  const flow = inline(async (run) => {
    await run.exec("echo changed > README.md");
    await Promise.all([runTests(run), agent(run, { name: "reader", prompt: "Go on.", schema })]);
  });
  // The baseline is made late, so it has to put the base's README in place.
  const onEvent = ({ text }) => text?.endsWith("(base)") && swapped();
  expect(await t.run({ testCommand: "sleep 1", onEvent }, flow)).toEnd("succeeded");
  expect(t.model.of("reader")[1].results[0]).toContain("changed");
});
