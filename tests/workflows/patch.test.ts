import patch from "../../workflows/patch.ts";
import { arrangeQuick } from "../support/quick.ts";
import { coded, done, REQUEST, RIGHT, SOURCE, WRONG } from "../support/shop.ts";

test("builds, tests and delivers with no other agent, and only then leaves a lesson for the next plan", async () => {
  const t = await arrangeQuick({
    script: {
      "build-code": coded(WRONG),
      fix: [{ fault: 401 }, coded()[0], done("Kept the fee.", { lesson: "Small orders must keep their fee." })],
      plan: [{ fault: 401 }],
    },
  });
  const nextPlan = async () => {
    await t.run();
    return t.model.of("plan").at(-1).text;
  };

  const stopped = await t.run({}, patch);
  expect(stopped).toEnd("failed");
  const result = await t.resume(stopped, {}, patch);

  expect(result).toEnd("succeeded");
  expect(t.delivered(result, SOURCE)).toBe(RIGHT);
  expect(t.model.requests.map(({ agent }) => agent).join(" ")).toBe(
    "build-tests build-tests build-code build-code fix fix fix",
  );
  const prompt = await nextPlan();
  expect(prompt).toContain("- Small orders must keep their fee.");
  expect(prompt).toContain(`- A patch was needed for "${REQUEST}": Added a threshold.`);
});
