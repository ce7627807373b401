import { submit } from "phasekit/testing";
import full from "../../workflows/full.ts";
import { serve } from "../support/forge-server.ts";
import { serveGitHub } from "../support/github.ts";
import { arrangeQuick } from "../support/quick.ts";
import { requestsOf, reviewers } from "../support/reviewers.ts";
import { coded, RIGHT, SOURCE, verdict } from "../support/shop.ts";

const spec = (more = {}) =>
  submit({ goal: "Large orders ship free.", type: "bug", acceptance: ["80 is free"], ...more });
const debt = { severity: "tech_debt", file: SOURCE, line: 1, description: "The threshold is a magic number." };
const review = reviewers({ types: [verdict(debt)], tests: [verdict(debt)] });
const edits = (count) => Array.from({ length: count }, (_, index) => coded(`// take ${index + 1}\n${RIGHT}`)).flat();

test("waits for an answer, merges four reviews, then fixes red CI from its log and pushes", async () => {
  const checks = (_, nth) => [{ name: "ci", state: nth ? "success" : "failure", log: "header comment missing" }];
  const forge = await serveGitHub({ checks });
  const intent = [spec({ questions: ["From what total?"] }), spec({ assumptions: ["Fifty counts as large."] })];
  const t = await arrangeQuick({ forge, script: { review, intent, fix: edits(1) } });

  await expect(t.run({ flags: { probe: "staging" } }, full)).rejects.toThrow("--probe takes an http");
  let probed = 0;
  const probe = await serve((_, response) => response.end(`${++probed}`));
  const asked = await t.run({ flags: { draft: true, probe, followUps: true } }, full);
  expect(asked).toEnd("waiting");
  const result = await t.resume(asked, { note: "From 50." }, full);

  expect(result).toEnd("succeeded");
  expect(t.model.of("plan")[0].text).toContain("Fifty counts as large.");
  expect(t.model.of("fix")[0].text).toContain("header comment missing");
  expect(requestsOf(t.model, "security")).toHaveLength(2);
  expect(forge.pulls).toMatchObject([{ draft: true }]);
  expect([probed, forge.requests.filter(({ route }) => route === "POST /issues").length]).toEqual([1, 1]);
  expect(forge.pulls[0].body.split(debt.description)).toHaveLength(2);
  expect(t.git("-C", t.remote, "show", `${result.branch}:${SOURCE}`)).toContain("// take 1");
});

test("gives up on CI that stays red after two repairs", async () => {
  const forge = await serveGitHub({ checks: (_, nth) => [{ name: `job-${"abcd"[nth]}`, state: "failure" }] });
  const t = await arrangeQuick({ forge, script: { review, intent: [spec()], fix: edits(3) } });
  const result = await t.run({ flags: { autoMerge: true } }, full);
  expect(result).toEnd("escalated");
  expect(result.reason).toContain("job-c");
  expect(forge.pulls[0].autoMerge).toBeDefined();
  expect(t.git("-C", t.remote, "rev-list", "--count", `trunk..${result.branch}`)).toBe("3");
});
