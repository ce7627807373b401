import fs from "node:fs";
import { call } from "phasekit/testing";
import { arrangeAsker, MODELS, WRITER } from "../support/asker.ts";
import { done, shell, write } from "../support/shop.ts";

const look = call("read", { path: "README.md" });

describe.each(MODELS)("%s", (model) => {
  test("drops a partial turn and asks again, and runs no tool twice", async () => {
    const count = shell("echo once >> count.txt");
    const broken = ["overloaded", "ends-early", "stall", "reset", 529, 500].map((fault) => ({ ...count, fault }));
    const env = { PHASEKIT_IDLE_SECONDS: "1.5" };
    const t = await arrangeAsker([...broken, count, done()], { permissions: WRITER }, { env });
    const result = await t.run({ model });
    expect(result).toEnd("succeeded");
    expect(fs.readFileSync(`${result.worktree}/count.txt`, "utf8")).toBe("once\n");
    expect(result.usage.requests).toBe(2);
    expect(t.notices()).toContain("no data for 1.5 seconds");
  });

  test("does not run a call that was cut off, and says to write less", async () => {
    const t = await arrangeAsker([{ ...write("half.txt", "x"), stop: "cut-off" }, done()], { permissions: WRITER });
    const result = await t.run({ model });
    expect(result).toEnd("succeeded");
    expect(fs.existsSync(`${result.worktree}/half.txt`)).toBe(false);
    expect(t.model.requests[1].results[0]).toContain("Write less at once");
  });

  test("fails at once on a refused key, and sends its reasoning back unchanged after the resume", async () => {
    const t = await arrangeAsker([look, { fault: 401, text: "bad key" }, done()]);
    const first = await t.run({ model });
    expect(first).toEnd("failed");
    expect(first.reason).toBe(`${model}: 401 bad key. The key was refused. Set a valid one, then resume.`);
    expect(await t.resume(first)).toEnd("succeeded");
    expect(t.model.requests).toHaveLength(3);
    expect(t.model.requests[2].body).toEqual(t.model.requests[1].body);
  });

  test("prices cached tokens at their own rate", async () => {
    const t = await arrangeAsker([{ ...done(), usage: { input: 1_000_000, cached: 900_000, output: 10_000 } }]);
    const { usage } = await t.run({ model, prices: { [model]: { input: 10, output: 100, cacheRead: 1 } } });
    expect(usage).toEqual({ requests: 1, inputTokens: 1_000_000, outputTokens: 10_000, costUsd: 1 + 0.9 + 1 });
  });

  test("hands a refused task to the fallback model", async () => {
    const t = await arrangeAsker([look, { text: "No.", stop: "refusal" }, done()]);
    expect(await t.run({ model, fallbackModel: "anthropic/claude-opus-5-5" })).toEnd("succeeded");
    expect(t.model.requests[2]).toMatchObject({
      model: "claude-opus-5-5",
      turn: 0,
      text: expect.stringContaining("# shop"),
    });
  });
});

test.each([
  [404, "model: nope", "Check the model id"],
  [400, "Your credit balance is too low", "no credit"],
  [429, "You exceeded your current quota", "no credit"],
  [400, "tools.0: invalid", "rejected the request"],
])("does not retry %i %s", async (fault, text, cure) => {
  const t = await arrangeAsker([{ fault, text }]);
  expect((await t.run()).reason).toContain(cure);
  expect(t.model.requests).toHaveLength(1);
});

test("waits as long as retry-after asks, and stops rather than wait an hour", async () => {
  const t = await arrangeAsker([
    { fault: 429, retryAfter: 1 },
    { fault: 429, retryAfter: 3600 },
  ]);
  expect((await t.run()).reason).toContain("Resume later");
  expect(t.notices()).toContain("Trying again in 2 s");
  expect(t.model.requests).toHaveLength(2);
});

test("gives up on a provider that stays down, unless there is a fallback", async () => {
  const t = await arrangeAsker([(request) => (request.model === "gpt-5.6-sol" ? done() : { fault: 529 })]);
  const first = await t.run();
  expect(first).toEnd("failed");
  expect(t.model.requests).toHaveLength(8);
  expect(await t.resume(first, { fallbackModel: "openai/gpt-5.6-sol" })).toEnd("succeeded");
});

test("escalates a refusal, and goes on with the person's note", async () => {
  const t = await arrangeAsker([{ text: "I will not.", stop: "refusal" }, done()]);
  const first = await t.run();
  expect(first).toEnd("escalated");
  expect(first.reason).toContain("I will not.");
  expect(await t.resume(first, { note: "It is our own shop." })).toEnd("succeeded");
  expect(t.model.requests[1].text).toContain("It is our own shop.");
});

test("calls an unknown price unknown, and lets the token cap hold", async () => {
  const t = await arrangeAsker([{ ...look, usage: { input: 900, output: 100 } }]);
  const result = await t.run({ model: "openai-chat/local-model", maxTokens: 2000 });
  expect(result).toMatchObject({ status: "escalated", usage: { requests: 2, costUsd: null } });
  expect(t.notices()).toContain("The price of openai-chat/local-model is unknown");
});

test("asks for prompt caching, and takes the default model from the key that is set", async () => {
  const anthropic = await arrangeAsker([done()]);
  await anthropic.run();
  expect(anthropic.model.requests[0].body).toMatchObject({ cache_control: { type: "ephemeral" }, stream: true });
  const openai = await arrangeAsker([done()], {}, { env: { ANTHROPIC_API_KEY: "" } });
  const { id } = await openai.run();
  expect(openai.model.requests[0].body).toMatchObject({ store: false, prompt_cache_key: `${id}-asker` });
});
