import { z } from "zod";
import { bullets, paragraphs, section } from "../base/text.ts";
import type { Level } from "../project/project.ts";
import type { Problem } from "../run/problem.ts";

/** What an agent that changes files submits. */
export const Submission = z.object({
  summary: z.string(),
  blocked: z.string().optional().describe("Why you cannot go on, if so"),
});
export type Submission = z.infer<typeof Submission>;

export const Declarations = z.array(z.object({ path: z.string(), reason: z.string().trim().min(1) }));

/** What the agent that writes the tests submits. */
export const TestsSubmission = Submission.extend({
  test_changes: Declarations.optional().describe("Why you changed existing tests or their settings"),
  no_test_reason: z.string().optional().describe("Why no test can fail. Only for a task or patch"),
});

/** What an agent that works under the lock submits. */
export const CodeSubmission = Submission.extend({
  test_changes: Declarations.optional().describe("Each locked file that you had to change, and why"),
  lesson: z
    .string()
    .optional()
    .describe("One line for later plans in this repository: what went wrong, and the rule that avoids it"),
});

/** What a phase that changes files did. */
export interface Work {
  /** In the agent's words. */
  summary: string;
  /** As git sees them. */
  files: string[];
  /** What the agent would have later plans know. */
  lesson?: string;
}

/** The tests, run against the base's code before there is a change. From then on they are locked. */
export interface Red extends Problem {
  ok: boolean;
  /** `old` when the tests changed, but all that fails did so on the base. */
  found: "red" | "old" | "nothing" | "fault";
  /** The worktree at that moment. */
  tree: string;
  /** The base with the tests of `tree` laid over it. */
  redTree: string;
  /** The level of the suite in which they fail. */
  level: Level;
  /** The test writer's `no_test_reason`, or else its summary. */
  said: string;
  /** Its `test_changes`. */
  reasons: z.infer<typeof Declarations>;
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
