import { intent } from "phasekit";
import { submit } from "phasekit/testing";
import { arrange, inline } from "../support/world.ts";

const spec = (more = {}) => submit({ goal: "Ship free.", type: "feature", acceptance: ["80 is free"], ...more });
const unsure = spec({ questions: ["From what total?", "Abroad too?"], assumptions: ["From 50."] });
const flow = inline(intent);

test("a well-defined request gets no questions, and its stories have one form", async () => {
  const stories = [
    { when: "a total reaches 50", shall: "waive the fee" },
    { when: "When a cart is empty,", shall: "the system shall charge nothing." },
  ];
  const t = await arrange({ script: { intent: [spec({ stories })] } });
  const result = await t.run({ ask: () => Promise.reject(new Error("It asked.")) }, flow);
  expect(result).toEnd("succeeded");
  expect(t.record(result, "artifacts/intent.md")).toContain(
    "- When a total reaches 50, the system shall waive the fee.\n- When a cart is empty, the system shall charge nothing.",
  );
  expect(t.model.requests[0].tools).not.toContain("write");
});

test("waits until there is a note, works it into the draft, and asks twice at most", async () => {
  const t = await arrange({ script: { intent: [unsure] } });
  const run = await t.run({}, flow);
  expect(t.record(run, "waiting.md")).toContain("1. From what total?\n2. Abroad too?");
  expect(await t.resume(run, {}, flow)).toEnd("waiting");
  expect(t.model.requests).toHaveLength(1);
  expect(await t.resume(run, { note: "From 60." }, flow)).toEnd("waiting");
  for (const part of ["From 60.", "From what total?"]) expect(t.model.requests[1].text).toContain(part);
  expect(await t.resume(run, { note: "Not abroad." }, flow)).toEnd("succeeded");
});

test("--approve accepts the assumptions at no cost, and --reject closes the run", async () => {
  const t = await arrange({ script: { intent: [unsure] } });
  expect(await t.resume(await t.run({}, flow), { approve: true }, flow)).toEnd("succeeded");
  const rejected = await t.resume(await t.run({}, flow), { reject: true }, flow);
  expect(await t.resume(rejected, { approve: true }, flow)).toEnd("escalated");
  expect(t.model.requests).toHaveLength(2);
});

test("asks each question at the prompt, and keeps the answers over a resume", async () => {
  const t = await arrange({ script: { intent: [unsure, { fault: 401 }, spec()] } });
  const replies = ["", "Only at home."];
  const run = await t.run({ ask: async () => replies.shift() }, flow);
  expect(await t.resume(run, {}, flow)).toEnd("succeeded");
  expect(t.model.requests.at(-1).text).toContain("Abroad too?\nOnly at home.");
});
