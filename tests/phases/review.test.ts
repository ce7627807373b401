import { review } from "phasekit";
import { reviewers as scriptOf } from "../support/reviewers.ts";
import { put } from "../support/scratch.ts";
import { RIGHT, SOURCE, verdict } from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

const finding = (severity, description) => ({ severity, file: SOURCE, line: 1, description });

test("several reviewers work at once, with no plan and no tests, and give one verdict", async () => {
  const reviewers = ["security", "performance", "types", "tests", "legal"];
  let waiting = reviewers.length;
  let release;
  const everyone = new Promise((resolve) => {
    release = resolve;
  });
  const replies = scriptOf({
    security: [verdict(finding("tech_debt", "Negative totals are not rejected."))],
    types: [verdict(finding("skippable", "The limit has no name."))],
    tests: [verdict(finding("blocker", "Negative totals are not rejected"))],
  });
  const together = async (request) => {
    if (--waiting === 0) release();
    await everyone;
    return replies[0](request);
  };
  const t = await arrange({
    files: { "agentic-layer/prompts/review-legal.md": "Check the licences in {{git_diff}}\n" },
    script: { review: [together] },
  });
  let said;
  const flow = inline(async (run) => {
    put(run.worktree, { [SOURCE]: RIGHT });
    said = await review(run, { reviewers });
  });
  expect(await t.run({}, flow)).toEnd("succeeded");
  expect(said).toMatchObject({ ok: false, findings: [{ severity: "blocker" }, { severity: "skippable" }] });
  for (const { text, tools } of t.model.requests) {
    expect(text).toContain("total >= 50");
    expect(tools).not.toContain("shell");
  }
});

test("a misspelt reviewer is refused before any is paid", async () => {
  const t = await arrange();
  const flow = inline((run) => review(run, { reviewers: ["types", "securty"] }));
  await expect(t.run({}, flow)).rejects.toThrow('Did you mean "review-security"?');
  expect(t.model.requests).toEqual([]);
});
