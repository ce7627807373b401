import fs from "node:fs";
import path from "node:path";
import { escalate } from "phasekit";
import { readLessons } from "../../lib/run/lessons.ts";
import { put } from "../support/scratch.ts";
import { arrange, inline } from "../support/world.ts";

const keep = (run, artifact, result) => run.step(artifact, () => result, { artifact });
const learning = (fixes, after = (run) => keep(run, "deploy", {})) =>
  inline(async (run) => {
    for (const fix of fixes) await keep(run, "fix", { files: ["a.js"], ...fix });
    await after(run);
  });

async function sentBy(t, options = {}) {
  let sent;
  await t.run(
    options,
    inline(async (run) => {
      sent = readLessons(run);
    }),
  );
  return sent;
}

test("keeps the fixes that worked in delivered runs, once each, and for that repository alone", async () => {
  const t = await arrange();
  const resumed = learning(
    [
      { loop: "test", lesson: "A wrong diagnosis." },
      { loop: "test", lesson: "Fees are\nin cents." },
      { loop: "review", problem: "1 blocker", summary: "Rounded up." },
      { loop: "other", lesson: "Changed nothing.", files: [] },
    ],
    (run) => keep(run, "deploy", {}).then(() => escalate(run, "CI is red.")),
  );
  const [stopped] = await Promise.all([
    t.run({}, resumed),
    t.run({}, learning([{ loop: "test", lesson: "Fees are in cents." }])),
    t.run(
      {},
      learning([{ loop: "test", lesson: "Never delivered." }], (run) => escalate(run, "Stuck.")),
    ),
  ]);
  await t.resume(stopped, {}, resumed);

  expect((await sentBy(t)).split("\n").sort()).toEqual(['- After "1 blocker": Rounded up.', "- Fees are in cents."]);
  expect(await sentBy(t, { repo: (await arrange()).repo })).toBe("");
});

test("a rebuild leaves its blocker as the lesson, and not the fixes of the attempt that was thrown away", async () => {
  const t = await arrange();
  const findings = [{ severity: "blocker", architectural: true, description: "No tables.", suggestion: "Use a rule." }];
  const rebuild = async (run) => {
    await keep(run, "review", { findings });
    for (const name of ["rewind", "deploy"]) await keep(run, name, {});
  };
  await t.run({}, learning([{ loop: "test", lesson: "Thrown away." }], rebuild));
  expect(await sentBy(t)).toBe("- An approach was rejected: No tables. Use a rule.");
});

test("sends the newest lessons up to a cap, and keeps those of 30 runs", async () => {
  const t = await arrange();
  await t.run({}, learning([{ loop: "test", lesson: "First." }]));
  const home = path.join(t.env.PHASEKIT_HOME, "lessons");
  const folder = path.join(home, fs.readdirSync(home)[0]);
  for (let old = 10; old < 50; old++) put(folder, { [`10${old}-old.txt`]: `${old} ${"x".repeat(5000)}\n` });
  await t.run({}, learning([{ loop: "test", lesson: "Second." }]));

  const sent = await sentBy(t);
  expect(sent).toMatch(/^- Second.\n- First.\n- 49 x+…\n/);
  expect(sent.length).toBeLessThanOrEqual(1500);
  expect(fs.readdirSync(folder)).toHaveLength(30);
});

test("a lesson that cannot be kept or read fails nothing", async () => {
  const t = await arrange();
  put(t.env.PHASEKIT_HOME, { lessons: "a file in the folder's place" });
  expect(await t.run({}, learning([{ loop: "test", lesson: "Lost." }]))).toEnd("succeeded");
  expect(t.notices()).toContain("lessons");
  expect(await sentBy(t)).toBe("");
});
