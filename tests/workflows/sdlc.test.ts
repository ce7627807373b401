import { serveGitHub } from "../support/github.ts";
import { put } from "../support/scratch.ts";
import { coded, done, HAPPY, planned, REQUEST, RIGHT, SOURCE, source, verdict, WRONG, write } from "../support/shop.ts";
import { arrange } from "../support/world.ts";

const blocker = (description, more = {}) => ({ severity: "blocker", file: SOURCE, description, ...more });
const wrong = (fee) => source(`(total >= 50 ? 0 : ${fee})`);

test("delivers one conventional commit, and leaves the user's checkout alone", async () => {
  const t = await arrange();
  put(t.repo, { "notes.txt": "mine\n", "README.md": "# half edited\n" });
  t.git("add", "README.md");
  const state = () => [t.git("status", "--porcelain", "--branch"), t.git("rev-parse", "HEAD"), t.git("stash", "list")];
  const before = state();

  const result = await t.run({ testCommand: undefined });

  expect(result).toEnd("succeeded");
  expect(state()).toEqual(before);
  expect(t.changed(result)).toEqual([SOURCE, "test/free.test.js"]);
  expect(t.git("log", "--format=%s by %an", `trunk..${result.branch}`)).toBe("fix: ship large orders free by Test");
  expect([...new Set(t.model.requests.map(({ agent }) => agent))]).toEqual([
    "plan",
    "build-tests",
    "build-code",
    "review",
    "document",
  ]);
  expect(t.model.of("build-code")[0].text).toContain("Waive shipping from 50 up.");
  expect(t.model.of("review")[0].text).toContain("total >= 50");
  expect(result.pullRequest.body).toContain("An order of 80 ships free");
  expect(result.usage.requests).toBe(t.model.requests.length);
  expect(JSON.parse(t.record(result, "manifest.json"))).toMatchObject({
    status: "succeeded",
    artifacts: { plan: ["artifacts/plan.md"] },
  });
});

test("succeeds on the last allowed fix, then patches a review blocker and records tech debt", async () => {
  const misleading = coded(`// never free\n${RIGHT}`);
  const fix = [write(SOURCE, wrong(6)), done("Tried six."), ...coded(wrong(7)), ...misleading, ...coded()];
  const debt = { severity: "tech_debt", description: "Fees are floats." };
  const review = [verdict(blocker("The comment misleads.")), verdict(debt)];
  const t = await arrange({ script: { "build-code": coded(WRONG), fix, review } });
  const result = await t.run();
  expect(result).toEnd("succeeded");
  expect(t.delivered(result, SOURCE)).toBe(RIGHT);
  expect(t.model.of("fix")[0].text).toContain("charges for small orders");
  expect(t.model.of("fix")[2].text).toContain("Tried six.");
  expect(t.model.of("fix")[6].text).toContain("The comment misleads.");
  expect(result.pullRequest.body).toContain("3 test, 1 review");
  expect(result.pullRequest.body).toContain("Fees are floats.");
});

test("escalates after three fixes, with the plan, the diff, each attempt and the command to resume", async () => {
  const t = await arrange({
    script: {
      "build-code": coded(WRONG),
      fix: [6, 7, 8].flatMap((fee) => [write(SOURCE, wrong(fee)), done(`Tried ${fee}.`)]),
    },
  });
  const result = await t.run();
  expect(result).toEnd("escalated");
  expect(result.pullRequest).toBeUndefined();
  expect(t.model.of("fix")).toHaveLength(6);
  for (const part of [
    "Waive shipping",
    `+${wrong(8)}`,
    "Tried 6.",
    "Tried 8.",
    "charges for small orders",
    `--resume ${result.id}`,
  ]) {
    expect(t.record(result, "escalation.md")).toContain(part);
  }
});

test("ends the test loop as soon as a failure repeats", async () => {
  const t = await arrange({ script: { "build-code": coded(WRONG) } });
  expect(await t.run()).toEnd("escalated");
  expect(t.model.of("fix")).toHaveLength(1);
});

test("ends the review loop as soon as a blocker repeats", async () => {
  const t = await arrange({ script: { review: [verdict(blocker("Negative totals ship free."))] } });
  expect(await t.run()).toEnd("escalated");
  expect(t.model.of("review")).toHaveLength(2);
});

test("rebuilds once from the base, keeping the rejected attempt reachable", async () => {
  const t = await arrange({
    script: {
      "build-tests": [...HAPPY["build-tests"], ...HAPPY["build-tests"]],
      "build-code": [write("rates.json", "[]\n"), ...coded(), ...coded()],
      review: [verdict(blocker("A rate table is the wrong design.", { architectural: true })), verdict()],
    },
  });
  const result = await t.run();
  expect(result).toEnd("succeeded");
  expect(t.model.of("plan").at(-1).text).toContain("A rate table is the wrong design.");
  expect(t.changed(result)).not.toContain("rates.json");
  expect(t.git("show", `refs/phasekit/${result.id}/rejected-1:rates.json`)).toBe("[]");
});

test("takes an issue with its comments to one pull request that closes it", async () => {
  const body = "Shows {{cart.total}}, ${price}, {{#if and a < b && c.";
  const forge = await serveGitHub({ issues: { 7: { title: REQUEST, body, labels: [{ name: "bug" }] } } });
  forge.comments.push({ id: 1, issue: 7, user: { login: "reporter" }, body: "Only above 50." });
  const t = await arrange({ forge, script: { plan: [planned({ title: "Fix the fee on large orders." })] } });
  const result = await t.run({ issue: 7 });
  expect(result).toEnd("succeeded");
  for (const part of [body, "Only above 50.", "root cause"]) expect(t.model.of("plan")[0].text).toContain(part);
  expect(result.pullRequest.title).toBe("fix: the fee on large orders");
  expect(forge.pulls).toMatchObject([
    { base: { ref: "trunk" }, head: { ref: result.branch }, body: expect.stringContaining("Closes #7") },
  ]);
  expect(t.git("-C", t.remote, "rev-parse", result.branch)).toBe(t.git("rev-parse", result.branch));
});
