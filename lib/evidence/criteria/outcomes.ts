// Criteria on what the tests and the reviewers have already found.
import { z } from "zod";
import type { Lines } from "../../artifacts/evidence.ts";
import { Finding } from "../../artifacts/verdict.ts";
import { counted } from "../../base/text.ts";
import { describeLines, describePass, named, shortfallOf } from "../describe.ts";
import { defineCriterion, type Facts, measured, noneOf, unmeasured } from "./criterion.ts";

const UNTESTED = unmeasured("the tests have not run on this tree");

export const testsPass = defineCriterion({
  options: z.strictObject({}),
  measure({ tests }) {
    if (!tests) return UNTESTED;
    const shortfall = shortfallOf(tests);
    return measured(!shortfall, shortfall ?? describePass(tests));
  },
});

export const flakyTests = defineCriterion({
  options: z.strictObject({ known: z.array(z.string().min(1)).default([]) }),
  measure({ tests }, { known }) {
    if (!tests) return UNTESTED;
    const { items, count } = tests.flaky;
    const unknown = items.filter((id) => !known.some((part) => id.includes(part)));
    if (count > items.length) return measured(false, `${count} tests are flaky`);
    return count && !unknown.length ? measured(true, `${count} known`) : noneOf(unknown, "not known to be flaky");
  },
});

const percent = z.number().min(0).max(100);
const reaches = ({ covered, executable }: Lines, min: number) => covered * 100 >= executable * min;

function withoutCoverage({ tests }: Facts) {
  if (!tests) return UNTESTED;
  return unmeasured(tests.failures.count || tests.faults.length ? "tests fail" : "the tests write no coverage report");
}

export const totalCoverage = defineCriterion({
  options: z.strictObject({ min: percent }),
  measure(facts, { min }) {
    const total = facts.tests?.coverage?.total;
    if (!total?.executable) return withoutCoverage(facts);
    return measured(reaches(total, min), `${describeLines(total)} of all lines, ${min}% wanted`);
  },
});

export const changedCoverage = defineCriterion({
  options: z.strictObject({ min: percent.default(80) }),
  measure(facts, { min }) {
    if (!facts.tests?.coverage) return withoutCoverage(facts);
    const { changed, uncovered } = facts.tests.coverage;
    if (!changed.executable) return unmeasured("the report has none of the changed lines");
    const gaps = uncovered.count ? `. No test runs ${named(uncovered.items, uncovered.count)}` : "";
    return measured(reaches(changed, min), `${describeLines(changed)} of changed lines, ${min}% wanted${gaps}`);
  },
});

export const findings = defineCriterion({
  options: z.strictObject({ of: Finding.shape.severity, max: z.int().min(0).default(0) }),
  measure(facts, { of, max }) {
    const count = facts.findings?.filter(({ severity }) => severity === of).length;
    if (count === undefined) return unmeasured("there was no review");
    return measured(count <= max, `${counted(count, `${of} finding`)}, at most ${max} allowed`);
  },
});
