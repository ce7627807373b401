import path from "node:path";
import fs from "fs-extra";
import { counted, oneLine, paragraphs } from "../base/text.ts";
import { isCommand, type StoredRun } from "../history/stored.ts";
import type { Loops, Manifest } from "../run/manifest.ts";
import { formatCost } from "../run/usage.ts";
import { columns, formatDate, formatDuration } from "./figures.ts";

export function describeRuns(runs: readonly Manifest[]): string {
  const row = ({ id, startedAt, status, phase, usage, repo, title }: Manifest) => [
    id,
    formatDate(startedAt),
    phase && phase !== "escalate" ? `${status} in ${phase}` : status,
    formatCost(usage.costUsd),
    path.basename(repo),
    oneLine(title, 50),
  ];
  return columns([["Id", "Started (UTC)", "Status", "Cost", "Project", "Request"], ...runs.map(row)]);
}

function describeLoops({ test, review, other, rebuild, escalation }: Loops): string {
  const rounds = { "test round": test, "review round": review, "other round": other, rebuild, escalation };
  const used = Object.entries(rounds).filter(([, count]) => count > 0);
  return used.map(([name, count]) => counted(count, name)).join(", ") || "none";
}

export function markOf({ done, ok }: { done: boolean; ok?: boolean }): string {
  if (!done) return "…";
  return ok === false ? "✗" : "✓";
}

/** `resume` is the command that goes on with the run, if it can go on. */
export function describeRun({ header, manifest, dir, worktree }: StoredRun, resume?: string): string {
  const { id, status, reason, pullRequest, usage, steps } = manifest;
  const handover = path.join(dir, status === "waiting" ? "waiting.md" : "escalation.md");
  const facts = {
    Request: manifest.title,
    Workflow: manifest.workflow,
    Repository: manifest.repo,
    Branch: !header.request.change && !isCommand(header) && `${manifest.branch}, from ${manifest.base}`,
    "Pull request": pullRequest?.url ?? pullRequest?.title,
    Started: `${formatDate(manifest.startedAt)} UTC, and worked for ${formatDuration(manifest.activeMs)}`,
    Models: manifest.models.join(", "),
    Cost: `${formatCost(usage.costUsd)}, ${counted(usage.requests, "request")}, ${counted(usage.inputTokens + usage.outputTokens, "token")}`,
    Loops: describeLoops(manifest.loops),
    Record: dir,
    Worktree: fs.existsSync(worktree) && worktree,
    Read: ["escalated", "waiting"].includes(status) && fs.existsSync(handover) && handover,
    Resume: resume,
  };
  const row = (step: Manifest["steps"][number]) => [
    `${markOf(step)} ${step.name}`,
    formatDuration(step.ms),
    step.usage.requests ? formatCost(step.usage.costUsd) : "",
  ];
  return paragraphs(
    `Run ${id} ${status}${reason ? `: ${reason}` : "."}`,
    columns(Object.entries(facts).flatMap(([label, value]) => (value ? [[label, value]] : []))),
    columns(steps.map(row)),
  );
}
