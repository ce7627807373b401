import { agent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { describeSplit, Split } from "../artifacts/tasks.ts";
import type { Run } from "../run/run.ts";

/** Splits a large feature into tasks for `stack`. A cycle or an overlap goes back to the agent. Read-only. */
export function split(run: Run, options: AgentOptions = {}): Promise<Split> {
  return agent(run, { ...options, name: "split", schema: Split, artifact: "split", markdown: describeSplit });
}
