import type { z } from "zod";
import { isAgentCli } from "../models/providers.ts";
import { modelFor, phaseOf } from "../run/options.ts";
import type { Run } from "../run/run.ts";
import type { AgentCall, AgentJob } from "./job.ts";
import { converse } from "./loop.ts";
import { Policy, READ_TOOLS } from "./permissions.ts";
import { renderPrompt } from "./prompt.ts";
import { withinPolicy } from "./rollback.ts";

/** Runs one agent as a step, until it submits a result that fits `schema`. It is read-only unless `permissions` say more. */
export function agent<Schema extends z.ZodType>(
  run: Run,
  options: Omit<AgentCall<z.output<Schema>>, "schema"> & { schema: Schema },
): Promise<z.output<Schema>> {
  return startAgent(run, options as AgentCall<z.output<Schema>>);
}

export function startAgent<T>(run: Run, call: AgentCall<T>): Promise<T> {
  const { settings } = run.parts;
  const phase = call.phase ?? call.name;
  const policy = call.skill?.policy ?? policyOf(run, call);
  const steered = settings.model?.some((entry) => [call.name, phase].includes(phaseOf(entry)));
  const model = (!steered && call.model) || modelFor(settings, call.name, phase) || "";
  const work = async () => {
    const job: AgentJob<T> = {
      ...{ call, key: run.steps.key, phase, model, policy },
      prompt: call.skill?.render ?? (() => renderPrompt(run, call)),
      delegate: (inner) => startAgent(run, inner),
    };
    if (isAgentCli(model)) return (await import("./clis/delegate.ts")).delegateToCli(run, job);
    return policy.writes ? withinPolicy(run, policy, () => converse(run, job)) : converse(run, job);
  };
  // Whatever changes while a read-only CLI works is put back, so no writer may work beside it.
  const reading = isAgentCli(model) ? "run" : "read";
  const { artifact, markdown } = call;
  return run.step(call.name, work, { access: policy.writes ? "write" : reading, artifact, markdown });
}

/** Naming an MCP server is what allows its tools. */
export function policyOf(run: Run, { permissions, mcp }: Pick<AgentCall<unknown>, "permissions" | "mcp">): Policy {
  const tools = [...(permissions?.tools ?? READ_TOOLS), ...(mcp?.length ? ["mcp__*"] : [])];
  return new Policy({ ...permissions, tools }, { writable: run.parts.supervisor.writable });
}
