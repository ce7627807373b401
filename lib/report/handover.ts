import path from "node:path";
import type { Stop } from "../base/errors.ts";
import { fenced, paragraphs, section, shellQuote, truncate } from "../base/text.ts";
import type { Run } from "../run/run.ts";

const MAX_DIFF_CHARS = 200_000;

/** The command that goes on with a run. */
export function resumeCommand({ id, repo }: { id: string; repo: string }, launcher: string): string {
  return `${launcher} --repo ${shellQuote(repo)} --resume ${id}`;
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
    problem: section("The problem", stop.details),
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
