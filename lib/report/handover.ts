import path from "node:path";
import type { Stop } from "../base/errors.ts";
import { fenced, paragraphs, section, shellQuote, truncate } from "../base/text.ts";
import { Paused } from "../run/pause.ts";
import type { RecordOf } from "../run/records.ts";
import type { Run } from "../run/run.ts";

const MAX_DIFF_CHARS = 200_000;

/** The command that goes on with a run that `cause` stopped. A task is resumed through its parent, and a closed run not at all. */
export function resumeCommand(
  { id, parent, repo }: RecordOf<"run">,
  launcher: string,
  cause: unknown,
): string | undefined {
  const command = `${launcher} --repo ${shellQuote(repo)} --resume ${parent ?? id}`;
  if (!(cause instanceof Paused)) return command;
  return cause.pause.closed ? undefined : `${command} ${cause.pause.flags ?? '--note "…"'}`;
}

/** What a person needs to take over a run, by section. */
export async function handoverParts(run: Run, stop: Stop) {
  const { workspace, header } = run.parts;
  const { history } = run.steps;
  const attempts = history.flatMap(({ artifact }) =>
    artifact?.markdown && ["build", "test", "fix", "review", "rewind"].includes(artifact.name) ? artifact : [],
  );
  const attempt = ({ name, markdown = "" }: (typeof attempts)[number], index: number) =>
    section(`${index + 1}. ${name}`, markdown.replace(/^#{1,4} /gm, "#### "), 3);
  const diff = await workspace.trees.diff(header.baseCommit, await run.tree());
  return {
    problem: section(stop.status === "waiting" ? "What waits for you" : "The problem", stop.details),
    attempts: section("What was tried", paragraphs(...attempts.map(attempt))),
    plan: section("The plan", history.findLast(({ artifact }) => artifact?.name === "plan")?.artifact?.markdown),
    diff: section(
      "The change so far",
      diff ? fenced(truncate(diff, MAX_DIFF_CHARS), "diff") : "Nothing has been changed.",
    ),
  };
}

/** The text of `escalation.md`. A closed run has no `resume`. */
export function escalationText(run: Run, stop: Stop, parts: Record<string, string>, resume?: string): string {
  const next = resume
    ? paragraphs(
        `Edit the files in ${run.worktree} if you wish: your edits are kept and tested. Then resume. Your note reaches the next agent.`,
        fenced(resume, "sh"),
      )
    : `The run is closed. Its files are in ${run.worktree}.`;
  const logs = `Transcripts are in ${path.join(run.dir, "transcripts")}, and command output is in ${path.join(run.dir, "logs")}.`;
  return `${paragraphs(`# Run ${run.id} needs a person`, stop.message, section("What to do", paragraphs(next, logs)), ...Object.values(parts))}\n`;
}

/** The text of `waiting.md`. */
export function waitingText(run: Run, stop: Stop, { problem }: Record<string, string>, resume = ""): string {
  return `${paragraphs(`# Run ${run.id} is waiting`, stop.message, problem, section("To answer", fenced(resume, "sh")))}\n`;
}
