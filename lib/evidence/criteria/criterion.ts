import { z } from "zod";
import type { Evidence } from "../../artifacts/evidence.ts";
import type { Measurement } from "../../artifacts/gate.ts";
import type { Finding } from "../../artifacts/verdict.ts";
import type { Run } from "../../run/run.ts";
import type { Change } from "../../workspace/trees.ts";
import { named } from "../describe.ts";

/** What a gate judges. */
export interface Facts {
  run: Run;
  /** The git tree that holds the change. */
  tree: string;
  /** The tests on that tree, once they have run. */
  tests?: Evidence;
  /** The reviewers' findings, once there is a review. */
  findings?: readonly Finding[];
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

/** Passes when nothing was found, and otherwise names the first few finds. */
export function noneOf(found: readonly string[], what: string): Measurement {
  return measured(!found.length, found.length ? `${what}: ${named(found)}` : "none");
}

export const Globs = z.array(z.string().min(1));

export function changesOf({ run, tree }: Facts): Promise<Change[]> {
  return run.parts.workspace.trees.changes(run.parts.header.baseCommit, tree);
}
