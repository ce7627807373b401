import path from "node:path";
import { counted } from "../base/text.ts";
import { formatCost } from "../run/usage.ts";
import type { RunResult } from "../workflow/result.ts";

const HANDOVERS: Partial<Record<RunResult["status"], string>> = { escalated: "escalation.md", waiting: "waiting.md" };

/** The last lines of a command: how the run ended, and what to do next. */
export function describeOutcome(
  { id, status, reason, branch, dir, pullRequest, usage }: RunResult,
  resume?: string,
): string {
  const handover = HANDOVERS[status];
  const rows = [
    ["Pull request", pullRequest && (pullRequest.url ?? pullRequest.title)],
    ["Branch", pullRequest && branch],
    [
      "Cost",
      `${formatCost(usage.costUsd)}, ${counted(usage.requests, "request")}, ${counted(usage.inputTokens + usage.outputTokens, "token")}`,
    ],
    handover ? ["Read", path.join(dir, handover)] : ["Record", dir],
    ["Resume", resume],
  ];
  const lines = rows.flatMap(([label, value]) => (value ? `  ${`${label}`.padEnd(13)}${value}` : []));
  return [`Run ${id} ${status}${reason ? `: ${reason}` : "."}`, ...lines].join("\n");
}
