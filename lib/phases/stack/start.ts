import { type Task, tipsOf } from "../../artifacts/tasks.ts";
import { Fault, UsageError } from "../../base/errors.ts";
import { bullets, oneLine, paragraphs, section } from "../../base/text.ts";
import type { Request } from "../../run/records.ts";
import type { StartingPoint } from "../../workflow/definition.ts";
import { resolveBase } from "../../workspace/base-branch.ts";
import { commitAsUser } from "../../workspace/commit.ts";
import { mergeOf } from "../../workspace/origin.ts";
import { runRef } from "../../workspace/repository.ts";
import type { Workspace } from "../../workspace/workspace.ts";
import type { Stacking } from "./outcome.ts";

/** A task starts from all that it needs. A pull request has one base, so it is proposed to the first of them. */
export async function startOf(stacking: Stacking, task: Task): Promise<StartingPoint> {
  const { run, tasks } = stacking;
  const request = requestOf(stacking, task);
  const needs = tasks.filter(({ id }) => task.needs.includes(id));
  const [first] = tipsOf(needs, tasks);
  if (!first) return { request, base: { name: run.base, commit: run.parts.header.baseCommit } };
  const { name } = await headOf(stacking, first.id);
  return { request, base: { name, commit: await merge(stacking, needs) } };
}

/** One commit that holds the branches of these delivered tasks, as they are now. */
export async function merge(stacking: Stacking, chosen: readonly Task[]): Promise<string> {
  let merged = "";
  for (const { id } of tipsOf(chosen, stacking.tasks)) {
    const { commit } = await headOf(stacking, id);
    merged = merged ? await mergeTwo(stacking.run.parts.workspace, [merged, commit], id) : commit;
  }
  return merged;
}

/** A task's branch is gone once a forge has merged it, or when it was local to another machine. Its commit stays. */
async function headOf({ run, outcomes }: Stacking, id: string): Promise<StartingPoint["base"]> {
  const { branch, commit } = outcomes.get(id) ?? {};
  const { workspace, forge } = run.parts;
  const repository = forge.pushes ? workspace.repository : { ...workspace.repository, origin: undefined };
  const query = { ref: runRef(run.id, `task-${id}`), needsRemote: true, env: forge.gitEnv, warn: () => {} };
  return resolveBase(repository, { ...query, name: branch }).catch((error: unknown) => {
    if (error instanceof UsageError && commit) return { name: run.base, commit };
    throw error;
  });
}

async function mergeTwo(workspace: Workspace, parents: [string, string], id: string): Promise<string> {
  const { tree, conflicts } = await mergeOf(workspace.repository.git, ...parents);
  if (conflicts.length)
    throw new Fault(`Task ${id} conflicts with another in ${conflicts.join(", ")}. Mend one branch, then resume.`);
  return commitAsUser(workspace, { tree, parents, message: `Merge task ${id}\n` });
}

function requestOf({ run, tasks }: Stacking, task: Task): Request {
  const text = paragraphs(task.title, task.description);
  const others = tasks.filter((other) => other !== task).map(({ id, title }) => `${id}: ${title}`);
  const description = paragraphs(
    text,
    "This is one task of a larger change. Do only this task. It can write only these files and folders:",
    bullets(task.paths),
    "Every other file, docs and changelog included, is left to the other tasks, and that is no reason to stop.",
    section("The other tasks", bullets(others)),
    section("The larger change, for context", run.request.description),
    section("Notes from the person running it", paragraphs(...run.notes())),
  );
  // The issue is done only when the pull request that holds every other one is merged.
  const [last, ...rivals] = tipsOf(tasks, tasks);
  const issue = last === task && !rivals.length ? run.request.issue : undefined;
  return { title: oneLine(task.title), text, description, issue };
}
