import { approve, deploy, escalate } from "phasekit";
import { arrangeDelivery, setFee } from "../support/delivery.ts";
import { arrangeQuick } from "../support/quick.ts";
import { put } from "../support/scratch.ts";
import { inline } from "../support/world.ts";

const draft = (run, name) => run.step(name, () => `The ${name}.`, { artifact: name, markdown: String });
const edit = (run, files) => run.step("edit", () => put(run.worktree, files));

test("one --approve answers one of two parallel checkpoints, and a note alone answers none", async () => {
  const t = await arrangeQuick();
  const flow = inline(async (run) => {
    await Promise.all(["menu", "price"].map((name) => draft(run, name)));
    await Promise.all(["menu", "price"].map((name) => approve(run, name)));
  });
  const run = await t.run({}, flow);
  const shown = await t.resume(run, { note: "Looks fine." }, flow);
  const next = await t.resume(run, { approve: true }, flow);
  expect([shown.reason, next.reason].sort()).toEqual([
    expect.stringMatching(/^The menu needs/),
    expect.stringMatching(/^The price needs/),
  ]);
  expect(await t.resume(run, { approve: true }, flow)).toEnd("succeeded");
});

test("asks at the prompt until it gets an answer, and never asks twice for one", async () => {
  const t = await arrangeQuick();
  const [replies, questions, approvals] = [["", "N", "Less salt.", "later", " yes "], [], []];
  const ask = async (question) => replies[questions.push(question) - 1];
  const flow = inline(async (run) => {
    await draft(run, "menu");
    approvals.push(await approve(run, "menu"), await approve(run, "menu"));
  });
  const run = await t.run({ ask }, flow);
  expect(run).toEnd("waiting");
  expect(questions[0]).toContain("The menu.");
  expect(await t.resume(run, { ask }, flow)).toEnd("succeeded");
  expect(approvals).toMatchObject([{ ok: false, note: "Less salt." }, { ok: true }]);
  expect(questions).toHaveLength(5);
});

test("an unattended resume is no answer, and a subject that does not exist is named", async () => {
  const t = await arrangeQuick();
  const flow = inline((run) => draft(run, "menu").then(() => approve(run, "menu")));
  const supervisor = { reopen: () => ({ decision: "approve", unattended: true }) };
  expect(await t.resume(await t.run({}, flow), { supervisor }, flow)).toEnd("waiting");
  const misspelt = inline((run) => draft(run, "menu").then(() => approve(run, "meny")));
  await expect(t.run({}, misspelt)).rejects.toThrow('There is no "meny" to approve yet. Did you mean "menu"?');
});

test("deploy asks about a diff that has become risky, and again about one that changed after its approval", async () => {
  const t = await arrangeQuick();
  const questions = [];
  const ask = async (question) => questions.push(question) && "yes";
  const flow = inline(async (run) => {
    await edit(run, { "a.txt": "1\n2\n", "package-lock.json": "{\n\n\n\n}\n" });
    await approve(run, "diff", { ifRisky: { lines: 2 } });
    await edit(run, { "a.txt": "1\n2\n3\n" });
    await deploy(run);
    await deploy(run);
    await edit(run, { "a.txt": "small\n" });
    await deploy(run);
  });
  expect(await t.run({ ask }, flow)).toEnd("succeeded");
  expect(questions).toEqual([
    expect.stringContaining("It changes 3 lines, more than 2."),
    expect.stringContaining("+small"),
  ]);
});

test("a checkpoint inside a step that is replayed still guards the delivery", async () => {
  const t = await arrangeDelivery(undefined);
  const flow = inline(async (run) => {
    await setFee(run, 6);
    await run.step("sign off", () => approve(run, "diff"));
    await escalate(run, "Stop here.");
    await deploy(run);
  });
  const run = await t.start(flow, { ask: async () => "yes" });
  put(run.worktree, { "fees.txt": "600\n" });
  expect(await t.resume(run, {}, flow)).toEnd("waiting");
});
