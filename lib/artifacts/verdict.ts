import { z } from "zod";
import { bullets, paragraphs } from "../base/text.ts";
import type { Problem } from "../run/problem.ts";
import type { GateResult } from "./gate.ts";

export const Finding = z.object({
  severity: z.enum(["blocker", "tech_debt", "skippable"]),
  description: z.string(),
  file: z.string().optional(),
  line: z.number().optional(),
  suggestion: z.string().optional(),
  architectural: z.boolean().optional().describe("No patch can mend it: the approach is wrong"),
});
export type Finding = z.infer<typeof Finding>;

/** What a reviewer submits. */
export const Review = z.object({
  summary: z.string(),
  findings: z.array(Finding),
  acceptance: z
    .array(z.object({ criterion: z.string(), tests: z.array(z.string()) }))
    .optional()
    .describe("Each acceptance criterion, word for word, with the names of the tests that check it"),
});
export type Review = z.infer<typeof Review>;

/** An acceptance criterion with the tests that a reviewer named for it, and what the library found of each. */
export interface Tie {
  criterion: string;
  /** `unchecked` when there are no results test by test for the reviewed tree. */
  tests: { id: string; status: "passed" | "failed" | "skipped" | "not-found" | "unchecked" }[];
}

export interface Verdict extends Problem {
  /** Whether the review's gates hold. By default, that there is no blocker. */
  ok: boolean;
  /** The same blockers as the review before. */
  repeated: boolean;
  /** A blocker needs a new plan rather than a patch. */
  architectural: boolean;
  /** The git tree that was reviewed. */
  tree: string;
  /** The reviewer's own summary. */
  assessment: string;
  findings: Finding[];
  acceptance: Tie[];
  gates: GateResult[];
}

export function describeFinding({ severity, file, line, description, suggestion }: Finding): string {
  const place = file ? ` ${file}${line ? `:${line}` : ""}` : "";
  return `[${severity}]${place}: ${description}${suggestion ? ` Suggestion: ${suggestion}` : ""}`;
}

export function describeReview({ summary, findings }: Review): string {
  return paragraphs(summary, bullets(findings.map(describeFinding)));
}
