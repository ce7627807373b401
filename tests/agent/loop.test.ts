import fs from "node:fs";
import { call, submit } from "phasekit/testing";
import { arrangeAsker, WRITER } from "../support/asker.ts";
import { done, edit, REQUEST, SOURCE, shell, write } from "../support/shop.ts";

const look = (path = "README.md") => call("read", { path });
const together = (...replies) => ({ calls: replies.flatMap(({ calls }) => calls) });
const OVERFLOW = { fault: 400, text: "prompt is too long: 250000 tokens > 200000 maximum" };

test("answers the calls of one turn in order, and each request extends the one before", async () => {
  const turn = together(look(), look(SOURCE), write("a.txt", "new"), look("a.txt"));
  const t = await arrangeAsker([turn, look(), done("Seen.")], { permissions: WRITER });
  expect(await t.run()).toEnd("succeeded");
  expect(t.answers).toEqual(["Seen."]);
  const [, second, third] = t.model.requests;
  expect(second.results).toEqual(["# shop", "shipping", "a.txt", "new"].map((part) => expect.stringContaining(part)));
  expect({ ...third.body, messages: third.body.messages.slice(0, 3) }).toEqual(second.body);
});

test("neither offers nor runs a tool that the phase may not use, and counts the refusal", async () => {
  const t = await arrangeAsker([together(write("stray.txt", "x"), shell("touch stray.txt")), done()]);
  const result = await t.run();
  expect(t.model.requests[0].tools.filter((name) => /edit|write|shell/.test(name))).toEqual([]);
  expect(fs.existsSync(`${result.worktree}/stray.txt`)).toBe(false);
  expect(JSON.parse(t.record(result, "manifest.json")).refusedToolCalls).toBe(2);
});

test("sends an invalid result back with the reason", async () => {
  const t = await arrangeAsker([submit({ summary: 3 }), done("Valid.")]);
  await t.run();
  expect(t.model.requests[1].results[0]).toMatch(/expected string[\s\S]*summary/);
  expect(t.answers).toEqual(["Valid."]);
});

test("does not accept a result that was submitted beside a failed edit", async () => {
  const t = await arrangeAsker([together(edit(SOURCE, "absent", "x"), done("Edited.")), done("Gave up.")], {
    permissions: WRITER,
  });
  await t.run();
  expect(t.answers).toEqual(["Gave up."]);
});

test.each([
  ["answers only in prose", { text: "Looks good to me." }, "never submitted", 3],
  ["keeps submitting an invalid result", submit({}), "invalid result", 4],
  ["keeps running into the output limit", { text: "And", stop: "cut-off" }, "output limit", 4],
])("stops an agent that %s", async (_, reply, reason, requests) => {
  const t = await arrangeAsker([reply]);
  expect(await t.run()).toMatchObject({
    status: "escalated",
    reason: expect.stringContaining(reason),
    usage: { requests },
  });
  expect(t.answers).toEqual([]);
});

test("tells an agent that it repeats a call, then stops it", async () => {
  const t = await arrangeAsker([look()]);
  expect((await t.run()).reason).toContain("kept repeating the same call");
  expect(t.model.requests.map(({ text }) => text.includes("You have repeated"))).toEqual([
    false,
    false,
    false,
    true,
    true,
    true,
  ]);
});

test("lets the same call repeat while its result changes", async () => {
  const count = shell("echo x >> n.txt; wc -l < n.txt");
  const t = await arrangeAsker([...Array(7).fill(count), done()], { permissions: WRITER });
  expect(await t.run()).toEnd("succeeded");
});

test.each([
  ["near the context window", [{ ...look(SOURCE), usage: { input: 9000, output: 10 } }]],
  ["after an overflow error", [look(SOURCE), OVERFLOW]],
])("goes on from a summary %s", async (_, replies) => {
  const t = await arrangeAsker([look(), ...replies, done()]);
  expect(await t.run({ contextWindow: 10_000 })).toEnd("succeeded");
  const last = t.model.requests.at(-1);
  expect(last.turn).toBe(0);
  for (const part of [REQUEST, "Summary of your work", "export const shipping"]) expect(last.text).toContain(part);
});

test("stops with the reason when even a summary overflows", async () => {
  const t = await arrangeAsker([OVERFLOW]);
  expect((await t.run()).reason).toContain("overflows the context even as a summary");
  expect(t.model.requests).toHaveLength(3);
});

test("takes a phase's model from the option over the script, and the script over the default", async () => {
  const t = await arrangeAsker([done()], { model: "anthropic/from-script" });
  await t.run({ model: "anthropic/default" });
  await t.run({ model: ["asker=openai/steered"] });
  expect(t.model.requests.map(({ model }) => model)).toEqual(["from-script", "steered"]);
});

describe("budgets", () => {
  const costly = [(request) => ({ ...call("list", { glob: `${request.turn}` }), usage: { input: 1000, output: 0 } })];
  const prices = { "anthropic/claude-sonnet-5-5": { input: 1000, output: 0 } };

  test.each([
    [{ budget: 2 }, { budget: 3 }, "--budget"],
    [{ maxTokens: 2000 }, { maxTokens: 3000 }, "--max-tokens"],
    [{ maxTurns: 2 }, { maxTurns: 3 }, "--max-turns"],
    [{ phaseLimits: { asker: { budget: 2 } } }, { phaseLimits: { asker: { budget: 3 } } }, "--budget asker="],
  ])("%j holds across resumes until it is raised", async (cap, raised, flag) => {
    const t = await arrangeAsker(costly);
    const first = await t.run({ ...cap, prices });
    expect(first).toMatchObject({ status: "escalated", reason: expect.stringContaining(flag), usage: { requests: 2 } });
    expect(t.record(first, "escalation.md")).toContain(flag);
    expect((await t.resume(first)).usage.requests).toBe(2);
    expect((await t.resume(first, raised)).usage.requests).toBe(3);
  });

  test("a cap on time stops the next request", async () => {
    const t = await arrangeAsker(costly);
    expect(await t.run({ maxMinutes: 1e-6 })).toMatchObject({
      reason: expect.stringContaining("--max-minutes"),
      usage: { requests: 0 },
    });
  });

  test("a call has limits of its own, and the default cap is shown at the start", async () => {
    const t = await arrangeAsker(costly, { limits: { maxTurns: 1 } });
    expect((await t.run()).usage.requests).toBe(1);
    expect(t.events.find(({ type }) => type === "start").caps).toContain("$20.00");
  });
});
