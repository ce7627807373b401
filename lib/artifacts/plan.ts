import { z } from "zod";
import { bullets, paragraphs, section } from "../base/text.ts";
import { IssueType } from "../run/options.ts";

export const lines = z.array(z.string()).default([]);

export const Plan = z.object({
  type: IssueType,
  title: z.string().min(1),
  summary: z.string(),
  files: z.array(z.object({ path: z.string(), change: z.string(), lines: z.string().optional() })),
  acceptance: z.array(z.string()),
  steps: lines,
  test_strategy: z.string().default(""),
  verification: z.enum(["unit", "integration", "end-to-end"]).optional(),
  risk: z.enum(["low", "high"]).optional(),
  risks: lines,
  out_of_scope: lines,
});
export type Plan = z.infer<typeof Plan>;

export function describePlan(plan: Plan): string {
  const files = plan.files.map(({ path, lines, change }) => `${path}${lines ? `:${lines}` : ""}: ${change}`);
  const level = plan.verification && `Verification level: ${plan.verification}.`;
  return paragraphs(
    `**${plan.title}** (${plan.type})`,
    plan.summary,
    section("Files", bullets(files), 3),
    section("Steps", numbered(plan.steps), 3),
    section("Acceptance criteria", bullets(plan.acceptance), 3),
    section("Test strategy", paragraphs(plan.test_strategy, level), 3),
    section("Risks", paragraphs(plan.risk && `The risk is ${plan.risk}.`, bullets(plan.risks)), 3),
    section("Out of scope", bullets(plan.out_of_scope), 3),
  );
}

export function numbered(items: readonly string[]): string {
  return items.map((item, index) => `${index + 1}. ${item}`).join("\n");
}
