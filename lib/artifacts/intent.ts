import { z } from "zod";
import { bullets, paragraphs, section } from "../base/text.ts";
import { IssueType } from "../run/options.ts";
import { lines, numbered } from "./plan.ts";

export const Intent = z.object({
  goal: z.string().min(1),
  type: IssueType,
  acceptance: z.array(z.string()),
  stories: z
    .array(z.object({ when: z.string(), shall: z.string() }))
    .default([])
    .describe("Each reads: When <when>, the system shall <shall>"),
  reproduction: lines,
  scope: lines,
  out_of_scope: lines,
  assumptions: lines,
  questions: lines,
});
export type Intent = z.infer<typeof Intent>;

export function describeIntent(intent: Intent): string {
  return paragraphs(
    `**${intent.goal}** (${intent.type})`,
    section("Stories", bullets(intent.stories.map(describeStory)), 3),
    section("Steps to reproduce", numbered(intent.reproduction), 3),
    section("Acceptance criteria", bullets(intent.acceptance), 3),
    section("Scope", bullets(intent.scope), 3),
    section("Out of scope", bullets(intent.out_of_scope), 3),
    section("Assumptions", bullets(intent.assumptions), 3),
    section("Open questions", numbered(intent.questions), 3),
  );
}

/** Models often repeat the fixed words inside the fields. */
function describeStory({ when, shall }: Intent["stories"][number]): string {
  const trigger = when.trim().replace(/^when\s+|,$/gi, "");
  const response = shall.trim().replace(/^(the system\s+)?shall\s+|\.$/gi, "");
  return `When ${trigger}, the system shall ${response}.`;
}
