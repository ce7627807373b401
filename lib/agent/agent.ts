import type { z } from "zod";
import { modelFor, phaseOf } from "../run/options.ts";
import type { Run } from "../run/run.ts";
import type { AgentCall, AgentJob } from "./job.ts";
import { converse } from "./loop.ts";
import { Policy } from "./permissions.ts";
import { renderPrompt } from "./prompt.ts";
import { withinPolicy } from "./rollback.ts";

/** Runs one agent as a step, until it submits a result that fits `schema`. It is read-only unless `permissions` say more. */
export function agent<Schema extends z.ZodType>(
  run: Run,
  options: Omit<AgentCall<z.output<Schema>>, "schema"> & { schema: Schema },
): Promise<z.output<Schema>> {
  const call = options as AgentCall<z.output<Schema>>;
  const { settings, supervisor } = run.parts;
  const phase = call.phase ?? call.name;
  const policy = new Policy(call.permissions ?? {}, { writable: supervisor.writable });
  const steered = settings.model?.some((entry) => [call.name, phase].includes(phaseOf(entry)));
  const model = (!steered && call.model) || modelFor(settings, call.name, phase) || "";
  const work = () => {
    const job: AgentJob<z.output<Schema>> = {
      call,
      key: run.steps.key,
      phase,
      model,
      policy,
      prompt: () => renderPrompt(run, call),
    };
    return policy.writes ? withinPolicy(run, policy, () => converse(run, job)) : converse(run, job);
  };
  return run.step(call.name, work, {
    access: policy.writes ? "write" : "read",
    artifact: call.artifact,
    markdown: call.markdown,
  });
}
