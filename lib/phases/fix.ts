import type { AgentOptions } from "../agent/job.ts";
import { ALL_TOOLS } from "../agent/permissions.ts";
import { CodeSubmission, describeWork, type Fix } from "../artifacts/work.ts";
import { paragraphs, truncate } from "../base/text.ts";
import type { Problem } from "../run/problem.ts";
import type { Run } from "../run/run.ts";
import { change, changedSince, markTree } from "./change.ts";

const MAX_PROBLEM_CHARS = 40_000;

/** Takes on failed tests, review blockers or any other problem. It sees the plan, the diff and every earlier attempt. */
export function fix(run: Run, problem: Problem, options: AgentOptions = {}): Promise<Fix> {
  const text = paragraphs(problem.summary, problem.details);
  const work = async (): Promise<Fix> => {
    const before = await markTree(run);
    const variables = { ...options.variables, problem: truncate(text, MAX_PROBLEM_CHARS) };
    const { summary, lesson } = await change(
      run,
      { tools: ALL_TOOLS },
      { ...options, variables, name: "fix", schema: CodeSubmission },
    );
    return { summary, lesson, files: await changedSince(run, before), loop: loopOf(problem), problem: problem.summary };
  };
  const markdown = (result: Fix) =>
    paragraphs(`The problem: ${truncate(text, 2000, "head")}`, `What was tried: ${describeWork(result)}`);
  return run.step("fix", work, { access: "write", artifact: "fix", markdown });
}

function loopOf(problem: Problem): Fix["loop"] {
  if ("counts" in problem) return "test";
  return "findings" in problem ? "review" : "other";
}
