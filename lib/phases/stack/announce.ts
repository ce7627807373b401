import { messageOf } from "../../base/errors.ts";
import { cell, table } from "../../base/markdown.ts";
import { paragraphs } from "../../base/text.ts";
import type { Stacking } from "./outcome.ts";

/** Keeps one comment with the whole stack on each pull request and on the issue. Failing to is only a warning. */
export async function announce({ run, key, tasks, outcomes }: Stacking): Promise<void> {
  const { forge, secrets, supervisor, emit } = run.parts;
  const pulls = [...outcomes.values()].flatMap(({ number }) => number ?? []);
  if (!pulls.length) return;
  const rows = tasks.map(({ id, title, needs }) => [
    `${id}: ${cell(title)}`,
    outcomes.get(id)?.url ?? "not delivered yet",
    needs.join(", "),
  ]);
  const body = secrets.mask(
    paragraphs(
      `**${cell(run.request.title)}** is a stack. Merge from the top down, each after those that it needs.`,
      table(["Task", "Pull request", "Needs"], rows),
    ),
  );
  try {
    await supervisor.beforeDelivery?.();
    for (const pull of pulls) await forge.commentOnPull(pull, `${run.id}:${key}`, body);
    if (run.request.issue) await forge.comment(run.request.issue.number, `${run.id}:${key}`, body);
  } catch (error) {
    emit({ type: "notice", level: "warning", text: `The list of the stack was not posted: ${messageOf(error)}` });
  }
}
