import { checkBudget } from "../run/budget.ts";
import type { Spend } from "../run/records.ts";
import type { Run } from "../run/run.ts";
import { spendsOf, usageOf } from "../run/usage.ts";
import type { AgentJob } from "./job.ts";

/** Throws unless the agent may pay for another request. */
export async function beforeRequest(run: Run, { call, key, phase }: AgentJob<unknown>): Promise<void> {
  const { journal, settings, supervisor } = run.parts;
  await supervisor.beforeRequest?.();
  run.steps.checkAlive();
  checkBudget(journal.records, settings, { phase, scope: call.scope ?? key, limits: call.limits });
}

/** Tells the display and the supervisor about a spend that has just been journalled. */
export function reportSpend(run: Run, spend: Spend): void {
  const { journal, emit, supervisor } = run.parts;
  const spends = spendsOf(journal.records);
  supervisor.spent?.(spend);
  emit({ type: "usage", usage: usageOf(spends) });
  if (spend.costUsd !== null || spends.filter(({ model }) => model === spend.model).length > 1) return;
  const text = `The price of ${spend.model} is unknown, so only the token cap limits it. Give one with --price.`;
  emit({ type: "notice", level: "warning", text });
}
