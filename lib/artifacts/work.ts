import { z } from "zod";
import { bullets, paragraphs, section } from "../base/text.ts";

/** What an agent that changes files submits. */
export const Submission = z.object({
  summary: z.string(),
  blocked: z.string().optional().describe("Why you cannot go on, if so"),
});
export type Submission = z.infer<typeof Submission>;

/** What a phase that changes files did. */
export interface Work {
  /** In the agent's words. */
  summary: string;
  /** As git sees them. */
  files: string[];
}

export interface Fix extends Work {
  /** What kind of problem it took on. */
  loop: "test" | "review" | "other";
  /** The problem's summary. */
  problem: string;
}

export function describeWork({ summary, files }: Work): string {
  return paragraphs(summary, section("Changed files", bullets(files, 100), 4) || "No file was changed.");
}
