import fs from "node:fs";
import fc from "fast-check";
import { afterTest } from "../support/scratch.ts";
import { ROOT } from "../support/world.ts";
import { arrangeScenario } from "./scenario.ts";

/** `npm run test:crashes` kills a fresh run at every record. */
const LONG = Boolean(process.env.EVERY_CRASH);
const SEED = Number(process.env.SEED ?? 20261220);
let expected;
let length;

test("the run that is never stopped delivers one commit in one pull request", async () => {
  const t = await arrangeScenario();
  expect(await t.run({ issue: 7 })).toEnd("succeeded");
  [expected, length] = [t.outcome(), t.records().length];
  expect(expected).toMatchObject({ commits: "1", pulls: 1, requests: 16 });
});

test("a run whose disk fills in the middle of every record, and after it, ends the same", async () => {
  const t = await arrangeScenario();
  const stops = new Map();
  let lost = 0;
  let full = false;
  const append = fs.appendFileSync;
  afterTest(() => Object.assign(fs, { appendFileSync: append }));
  fs.appendFileSync = (file, line) => {
    if (typeof file !== "number") return append(file, line);
    const { type, key, outcome } = JSON.parse(line);
    if (type === "run" || type === "resume") return append(file, line);
    // Records that are written again after a resume have the same place, so each session gets one further.
    const progress = t.records().filter((record) => record.key === key && record.outcome === "ok").length;
    const place = [type, key, outcome, progress].join();
    const times = stops.get(place) ?? 0;
    stops.set(place, times + 1);
    if (times > 1) return append(file, line);
    append(file, times ? line : line.slice(0, line.length >> 1));
    if (!times && type === "turn") lost++;
    full = true;
    throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
  };

  let result = await t.run({ issue: 7 });
  let sessions = 1;
  for (; full; sessions++) {
    full = false;
    result = await t.resume(result);
  }
  expect(result).toEnd("succeeded");
  expect(t.outcome(lost)).toEqual(expected);
  expect(sessions).toBeGreaterThan(2 * (length - 1));
}, 900_000);

/** Starts a run as a process, and kills it at each of `kills`, which count the records of one session. */
async function survives(kills) {
  const t = await arrangeScenario();
  let args = ["--issue", "7", "--forge", "github", "--test-command", "node --test"];
  let lost = 0;
  for (const { at, torn } of kills) {
    const env = { ...t.env, KILL_AT: String(at), KILL_TORN: torn ? "1" : "" };
    const { signal } = await t.spawn(
      `--import=${ROOT}tests/durability/kill-at.mjs`,
      ["workflows/sdlc.ts", ...args, "--repo", t.repo],
      { env },
    );
    expect(signal).toBe("SIGKILL");
    // The one request that a kill can catch in flight, or tear on its way to the journal, is not finished.
    const unrecorded = t.model.requests.length - lost - t.records().filter(({ type }) => type === "turn").length;
    expect(unrecorded).toBeLessThanOrEqual(1);
    lost += unrecorded;
    args = ["--resume", t.id()];
  }
  expect(await t.resume({ id: t.id() })).toEnd("succeeded");
  expect(t.outcome(lost)).toEqual(expected);
}

test("a run that is killed again and again ends the same", async () => {
  await survives(
    fc.sample(fc.record({ at: fc.integer({ min: 8, max: 16 }), torn: fc.boolean() }), { seed: SEED, numRuns: 6 }),
  );
});

if (LONG) {
  const places = Array.from({ length: 200 }, (_, index) => [2 + (index >> 1), index % 2 === 1]);
  test.each(places)("a run that is killed at record %i (torn: %s) ends the same", async (at, torn) => {
    await survives([{ at: 2 + ((at - 2) % (length - 1)), torn }]);
  });
}
