import type { z } from "zod";
import type { Measurement } from "../../artifacts/gate.ts";
import type { Run } from "../../run/run.ts";

/** What a gate judges. */
export interface Facts {
  run: Run;
  /** The git tree that holds the change. */
  tree: string;
  /** The tests on that tree, once they have run. */
  tests?: { ok: boolean; summary: string };
  /** The reviewers' findings, once there is a review. */
  findings?: readonly { severity: string; description: string }[];
}

/** One kind of check that a gate's YAML can name. */
export interface Criterion<Options = unknown> {
  /** The keys that its entry may have beside `check` and `severity`. */
  options: z.ZodType<Options>;
  measure(facts: Facts, options: Options): Promise<Measurement> | Measurement;
}

export function defineCriterion<Options>(criterion: Criterion<Options>): Criterion<Options> {
  return criterion;
}

export const measured = (ok: boolean, detail: string): Measurement => ({ status: ok ? "passed" : "failed", detail });
export const unmeasured = (detail: string): Measurement => ({ status: "not-measured", detail });
