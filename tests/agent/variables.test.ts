import { plan, review } from "phasekit";
import { put } from "../support/scratch.ts";
import { arrange, inline } from "../support/world.ts";

test("a misspelt field of any artifact is refused up front, and an optional one that was left out is empty", async () => {
  const prompt = (text) => ({ "agentic-layer/prompts/review.md": text });
  const t = await arrange({ files: prompt("${test_results.count}") });
  const flow = inline(async (run) => [await plan(run), await review(run)]);
  await expect(t.run({}, flow)).rejects.toThrow(
    'review.md:1: "test_results" has no field "count". Did you mean "counts"',
  );
  expect(t.model.requests).toEqual([]);

  put(t.repo, prompt("Risk: [${plan_artifact.risk}] of ${plan_artifact.title}"));
  expect(await t.run({}, flow)).toEnd("succeeded");
  expect(t.model.of("review")[0].text).toContain("Risk: [] of Ship large orders free");
});
