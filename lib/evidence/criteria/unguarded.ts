import { z } from "zod";
import { counted } from "../../base/text.ts";
import { trial } from "../../workspace/trial.ts";
import { named, shortfallOf } from "../describe.ts";
import { type Hunk, placeOf, sourceHunks } from "../hunks.ts";
import { casesOf } from "../results.ts";
import { runSuites } from "../suites.ts";
import { recall } from "../trials.ts";
import { changesOf, defineCriterion, type Facts, measured, unmeasured } from "./criterion.ts";

const NO_CODE = /^\s*($|\/\/|\/\*|\*(\s|\/|$)|#(\s|$))/;

/** Reverts each source hunk in turn, and lists those that no test notices. */
export const unguardedChanges = defineCriterion({
  options: z.strictObject({ max_seconds: z.number().positive().max(86_400).default(300) }),
  async measure(facts, { max_seconds }) {
    if (!facts.tests || shortfallOf(facts.tests)) return unmeasured("the tests have not passed on this tree");
    const all = await sourceHunks(facts.run, facts.tree);
    const hunks = all.filter(({ added, removed }) => ![...added, ...removed].every((line) => NO_CODE.test(line)));
    if (!hunks.length) return unmeasured("no source line has changed");

    const deadline = Date.now() + max_seconds * 1000;
    const unguarded: string[] = [];
    let tried = 0;
    for (const hunk of hunks) {
      const verdict = await noticed(facts, await without(facts, hunk), deadline);
      if (verdict === undefined) break;
      tried++;
      if (!verdict) unguarded.push(placeOf(hunk.path, hunk.line, hunk.line + hunk.added.length - 1));
    }
    const extent = `${tried} of ${counted(hunks.length, "hunk")} tried`;
    if (unguarded.length) return measured(false, `no test notices the loss of ${named(unguarded)} (${extent})`);
    if (tried < hunks.length) return unmeasured(`the time ran out with ${extent}, none of them unguarded`);
    return measured(true, `a test notices the loss of each of ${counted(tried, "hunk")}`);
  },
});

/** The tree with one hunk undone. Latin-1 keeps every other byte as it is. */
async function without(facts: Facts, { path, line, added, removed }: Hunk): Promise<string> {
  const { trees } = facts.run.parts.workspace;
  const lines = (await trees.read(facts.tree, path))?.toString("latin1").split("\n") ?? [];
  const restored = removed.map((text) => Buffer.from(text).toString("latin1"));
  const text = [...lines.slice(0, line - 1), ...restored, ...lines.slice(line - 1 + added.length)].join("\n");
  const mode = (await changesOf(facts)).find((change) => change.path === path)?.mode ?? "100644";
  return trees.overlay(facts.tree, [{ path, mode, blob: await trees.store(Buffer.from(text, "latin1")) }]);
}

/** Whether the suites do worse on `mutant` than on the change. Nothing when the time runs out first. */
async function noticed({ run, tree, tests }: Facts, mutant: string, deadline: number): Promise<boolean | undefined> {
  for (const suite of run.parts.project.suites) {
    if (!tests?.suites.some(({ command }) => command === suite.command)) continue;
    const seconds = (deadline - Date.now()) / 1000;
    if (seconds <= 0) return undefined;
    const [now] = await trial(run.parts.workspace, { tree: mutant }, () => runSuites(run, "revert", [suite], seconds));
    if (!now || now.timedOut) return undefined;
    const green = await recall(run, tree, suite);
    const passed = new Set(casesOf([now], "passed").map(({ id }) => id));
    const lost = casesOf(green ? [green] : [], "passed").some(
      ({ id }) => !passed.has(id) && !green?.flaky.includes(id),
    );
    if (now.exitCode !== 0 && (lost || !tests.preexisting.count)) return true;
  }
  return false;
}
