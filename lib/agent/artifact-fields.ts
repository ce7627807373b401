// The fields that templates can reach, so that a misspelt one is found before any model is paid.
import type { TestResults } from "../artifacts/evidence.ts";
import { Intent } from "../artifacts/intent.ts";
import { Plan } from "../artifacts/plan.ts";
import type { Verdict } from "../artifacts/verdict.ts";
import type { Work } from "../artifacts/work.ts";

/** The compiler refuses a list that lacks a field of `T`, or has another. */
const fieldsOf = <T>(fields: Record<keyof T, true>) => Object.keys(fields);

const WORK = fieldsOf<Work>({ summary: true, files: true, lesson: true });
const JUDGED = { ok: true, repeated: true, summary: true, details: true, tree: true, gates: true } as const;

const FIELDS = {
  intent: Object.keys(Intent.shape),
  plan: Object.keys(Plan.shape),
  build: WORK,
  document: [...WORK, "gates"],
  review: fieldsOf<Verdict>({ ...JUDGED, architectural: true, assessment: true, findings: true, acceptance: true }),
  test: fieldsOf<TestResults>({
    ...JUDGED,
    level: true,
    suites: true,
    counts: true,
    failures: true,
    faults: true,
    preexisting: true,
    flaky: true,
    proof: true,
    testChanges: true,
    coverage: true,
  }),
};

/** By the artifact's name. */
export const ARTIFACT_FIELDS: ReadonlyMap<string, readonly string[]> = new Map(Object.entries(FIELDS));
