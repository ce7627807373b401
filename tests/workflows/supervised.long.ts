import supervised from "../../workflows/supervised.ts";
import { arrangeQuick } from "../support/quick.ts";
import { put } from "../support/scratch.ts";
import { coded, done, HAPPY, planned, RIGHT, SOURCE, write } from "../support/shop.ts";
import { arrange } from "../support/world.ts";

test("builds a bug's plan only once it is approved, plans again on a rejection, and ships a low-risk diff unasked", async () => {
  const t = await arrangeQuick({ script: { plan: [planned(), planned({ title: "Waive the fee from 50" })] } });
  const first = await t.run({}, supervised);
  expect(first).toEnd("waiting");
  for (const part of ["An order of 80 ships free", `--resume ${first.id} --approve`, "--reject --note"])
    expect(t.record(first, "waiting.md")).toContain(part);

  expect(await t.resume(first, {}, supervised)).toEnd("waiting");
  expect(await t.resume(first, { reject: true, note: "Name the threshold." }, supervised)).toEnd("waiting");
  for (const part of ["Name the threshold.", "Ship large orders free"])
    expect(t.model.of("plan")[1].text).toContain(part);
  expect(t.record(first, "waiting.md")).toContain("Waive the fee from 50");
  expect(t.model.requests.map(({ agent }) => agent)).toEqual(["plan", "plan"]);

  const result = await t.resume(first, { approve: true }, supervised);
  expect(result).toEnd("succeeded");
  expect(t.delivered(result, SOURCE)).toBe(RIGHT);
  expect(result.pullRequest.title).toBe("fix: waive the fee from 50");
});

test("takes a feature through design, plan and a diff that its path makes risky, one approval each", async () => {
  const feature = planned({ type: "feature", risk: "low" });
  const t = await arrangeQuick({
    script: {
      plan: [feature, done("A threshold.", { details: "No rate table." }), feature],
      "build-code": [write("src/Billing/rates.js", "export const free = 50;\n"), ...coded()],
    },
  });
  const run = await t.run({}, supervised);
  const approve = async () => (await t.resume(run, { approve: true }, supervised)).reason;
  expect(run.reason).toMatch(/^The design needs approval/);
  expect(await approve()).toMatch(/^The plan needs approval/);
  expect(t.model.of("plan")[2].text).toContain("No rate table.");
  expect(await approve()).toMatch(/^The diff needs approval/);
  expect(t.record(run, "waiting.md")).toContain("It changes src/Billing/rates.js.");

  put(run.worktree, { "README.md": "# seen\n" });
  await t.resume(run, {}, supervised);
  expect(t.notices()).toContain("+# seen");
  put(run.worktree, { "README.md": "# unseen\n" });
  expect(await approve()).toMatch(/^The diff needs approval/);
  expect(t.record(run, "waiting.md")).toContain("+# unseen");
  expect(await approve()).toBeUndefined();
  expect(t.delivered(run, "README.md")).toBe("# unseen\n");
});

test("starts over from a rejected diff, and runs the suites of the plan's level", async () => {
  const scripts = { test: "node --test test/*.test.js", "test:integration": "node --test checks/orders.js" };
  const t = await arrange({
    files: {
      "package.json": JSON.stringify({ type: "module", scripts }),
      "checks/orders.js": `import test from "node:test";
import { shipping } from "../src/shipping.js";
test("a huge order pays for a pallet", () => { if (shipping(9000) !== 5) throw new Error("free pallet"); });\n`,
    },
    script: {
      plan: [planned({ risk: "high" }), planned({ verification: "integration" })],
      "build-tests": [...HAPPY["build-tests"], ...HAPPY["build-tests"]],
      "build-code": [...coded(), ...coded()],
    },
  });
  const run = await t.run({ type: "bug", sandbox: "off" }, supervised);
  await t.resume(run, { approve: true }, supervised);
  expect(t.record(run, "waiting.md")).toContain("The plan rates it as high-risk.");

  const replanned = await t.resume(run, { reject: true, note: "Mind the pallets." }, supervised);
  expect(replanned.reason).toMatch(/^The plan needs approval/);
  expect(t.model.of("plan")[1].text).toContain("Mind the pallets.");
  expect(await t.resume(run, { approve: true }, supervised)).toEnd("escalated");
  expect(t.model.of("fix")[0].text).toContain("a huge order pays for a pallet");
});
