import { inert } from "../base/markdown.ts";
import { counted, fenced, paragraphs, truncate } from "../base/text.ts";
import type { Answer } from "../run/pause.ts";
import { formatCost } from "../run/usage.ts";
import type { Outcome } from "./job.ts";

const COMMAND = /^\/phasekit[ \t]+(approve|reject|resume)(?:\s+(.*))?$/s;
const HOW_TO_ANSWER = {
  waiting: "`/phasekit approve`, `/phasekit reject <why>` or `/phasekit resume <answer>`",
  escalated: "`/phasekit resume <guidance>` or `/phasekit reject`",
  failed: "`/phasekit resume`",
};

/** The key of a run's last comment. Once it is there, the issue needs nothing more. */
export const lastKey = (id: string) => `${id}:over`;

/** Each stop gets a comment of its own, so that a reply answers that stop and no later one. */
export function keyOf({ result, stoppedAt, closed }: Outcome): string {
  return result.status === "succeeded" || closed ? lastKey(result.id) : `${result.id}:${stoppedAt ?? "unstarted"}`;
}

export function outcomeComment({ result, closed, handover }: Outcome): string {
  const { id, status, reason, pullRequest, usage } = result;
  const how = status !== "succeeded" && status !== "interrupted" && !closed && HOW_TO_ANSWER[status];
  return paragraphs(
    `Run \`${id}\`: **${closed ? "closed" : status}**. ${formatCost(usage.costUsd)}, ${counted(usage.requests, "request")}.`,
    pullRequest?.url && `Pull request: ${pullRequest.url}`,
    reason && inert(truncate(reason, 2000, "head")),
    how && handover && `<details><summary>Details</summary>\n\n${fenced(handover, "markdown")}\n\n</details>`,
    how && `Someone with write access can reply with ${how}.`,
  );
}

/** What a reply says to the run. Nothing unless it starts with a command. */
export function answerIn(reply: string): Answer | undefined {
  const [, verb, note] = COMMAND.exec(reply.trim()) ?? [];
  if (!verb) return undefined;
  return { note, decision: verb === "approve" || verb === "reject" ? verb : undefined };
}
