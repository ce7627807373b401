import type { Review, Tie } from "../artifacts/verdict.ts";
import type { Run } from "../run/run.ts";
import type { TestCase } from "./results.ts";
import { recall } from "./trials.ts";

const MAX_TESTS = 20;

/** Looks up each test that a reviewer named among those that ran on `tree`. */
export async function checkTies(run: Run, tree: string, claimed: Review["acceptance"] = []): Promise<Tie[]> {
  if (!claimed.length) return [];
  const outcomes = await Promise.all(run.parts.project.suites.map((suite) => recall(run, tree, suite)));
  const cases = outcomes.flatMap((outcome) => outcome?.cases ?? []);
  return claimed.map(({ criterion, tests }) => ({
    criterion,
    tests: tests.slice(0, MAX_TESTS).map((name) => lookUp(cases, name)),
  }));
}

/** A name may leave out the file and the groups. Where that fits several tests, the worst of them speaks. */
export function lookUp(cases: readonly TestCase[], given: string): Tie["tests"][number] {
  if (!cases.length) return { id: given, status: "unchecked" };
  const partsOf = (name: string) => name.split(/\s+[>›]\s+|::/).map((part) => part.replace(/[\\\u2060]/g, "").trim());
  const wanted = partsOf(given);
  const fits = ({ id }: TestCase) => {
    const parts = partsOf(id);
    return parts.at(-1) === wanted.at(-1) && wanted.every((part) => parts.includes(part));
  };
  const found = cases.filter(fits);
  const test = found.find(({ id }) => id === given) ?? found.find(({ status }) => status !== "passed") ?? found[0];
  return test ? { id: test.id, status: test.status } : { id: given, status: "not-found" };
}
