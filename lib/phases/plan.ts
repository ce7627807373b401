import { agent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { describePlan, Plan } from "../artifacts/plan.ts";
import { baseline } from "../evidence/baseline.ts";
import { issueTypeOf } from "../run/issue-type.ts";
import type { Run } from "../run/run.ts";

/** Researches the code and writes the plan that later phases are held to. Read-only. */
export async function plan(run: Run, options: AgentOptions = {}): Promise<Plan> {
  // It is made while the planner works. A fault in it comes up in the phase that needs it.
  const measuring = baseline(run).catch(() => {});
  const type = issueTypeOf(run);
  const prompt = options.prompt ?? (type ? `plan-${type}` : "plan");
  const call = { ...options, name: "plan", prompt, schema: Plan, artifact: "plan", markdown: describePlan };
  const planned = await agent(run, call);
  // The baseline puts the files back when it ends, which would undo whatever is written next.
  await measuring;
  return planned;
}
