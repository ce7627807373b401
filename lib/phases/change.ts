import type { z } from "zod";
import { agent } from "../agent/agent.ts";
import type { AgentCall } from "../agent/job.ts";
import type { Permissions } from "../agent/permissions.ts";
import type { Submission } from "../artifacts/work.ts";
import type { Run } from "../run/run.ts";
import { escalate } from "./escalate.ts";

/**
 * Runs an agent that changes files, inside its phase's step. One that says it is blocked goes to a person,
 * and starts again with their note. `own` are the phase's permissions, under those of the call.
 */
export async function change<T extends Submission>(
  run: Run,
  own: Permissions,
  call: Omit<AgentCall<T>, "schema"> & { schema: z.ZodType<T> },
): Promise<T> {
  for (;;) {
    const submitted = await agent(run, { ...call, scope: run.steps.key, permissions: { ...own, ...call.permissions } });
    if (!submitted.blocked?.trim()) return submitted;
    await escalate(run, {
      summary: `The ${call.name} agent is blocked: ${submitted.blocked}`,
      details: submitted.summary,
    });
  }
}

/** The tree of the worktree, as a step: after a resume it is still the tree from before the agent began. */
export function markTree(run: Run): Promise<string> {
  return run.step("tree", () => run.tree(), { access: "read" });
}

export async function changedSince(run: Run, tree: string): Promise<string[]> {
  return (await run.parts.workspace.trees.changes(tree, await run.tree())).map(({ path }) => path);
}
