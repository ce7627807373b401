import { z } from "zod";
import { counted } from "../../base/text.ts";
import { defineCriterion, measured, unmeasured } from "./criterion.ts";

export const testsPass = defineCriterion({
  options: z.strictObject({}),
  measure: ({ tests }) => (tests ? measured(tests.ok, tests.summary) : unmeasured("the tests have not run")),
});

export const findings = defineCriterion({
  options: z.strictObject({ of: z.enum(["blocker", "tech_debt", "skippable"]), max: z.int().min(0).default(0) }),
  measure(facts, { of, max }) {
    const count = facts.findings?.filter(({ severity }) => severity === of).length;
    if (count === undefined) return unmeasured("there was no review");
    return measured(count <= max, `${counted(count, `${of} finding`)}, at most ${max} allowed`);
  },
});
