import path from "node:path";
import { z } from "zod";
import { bullets, paragraphs, section } from "../base/text.ts";
import { lines } from "./plan.ts";

const MAX_TASKS = 12;

/** Files and folders rather than globs, so that whether two of them overlap can be decided. */
const OwnedPath = z
  .string()
  .transform((given) => path.posix.normalize(given.trim()).replace(/\/(\*\*(\/\*)?)?$/, ""))
  .refine(
    (owned) => owned !== "" && !/^(\/|\.\.?(\/|$))|[*\\]/.test(owned),
    "Name a file or folder inside the project, with no wildcard.",
  );

const Task = z.object({
  id: z.string().regex(/^[a-z0-9][a-z0-9-]{0,23}$/),
  title: z.string().min(1),
  description: z.string().default(""),
  paths: z.array(OwnedPath).min(1),
  needs: lines,
});
export type Task = z.infer<typeof Task>;

/** A feature as small tasks. Those that can run at the same time own different paths. */
export const Split = z
  .object({ summary: z.string(), tasks: z.array(Task).min(1).max(MAX_TASKS) })
  .superRefine(({ tasks }, context) => {
    for (const message of flawsOf(tasks)) context.addIssue({ code: "custom", message, path: ["tasks"] });
  });
export type Split = z.infer<typeof Split>;

/** The ids of everything that `task` needs, directly or not. In a cycle that includes its own. */
export function allNeeds(task: Task, tasks: readonly Task[]): Set<string> {
  const found = new Set(task.needs);
  for (const id of found) for (const need of tasks.find((other) => other.id === id)?.needs ?? []) found.add(need);
  return found;
}

/** Every task after those that it needs. */
export function inOrder(tasks: readonly Task[]): Task[] {
  return tasks.toSorted((a, b) => allNeeds(a, tasks).size - allNeeds(b, tasks).size);
}

/** The tasks among `chosen` that no other one there builds on. */
export function tipsOf(chosen: readonly Task[], tasks: readonly Task[]): Task[] {
  return chosen.filter(({ id }) => !chosen.some((other) => allNeeds(other, tasks).has(id)));
}

function flawsOf(tasks: readonly Task[]): string[] {
  const ids = tasks.map(({ id }) => id);
  const flaws: string[] = [];
  for (const [index, task] of tasks.entries()) {
    const needs = allNeeds(task, tasks);
    if (ids.indexOf(task.id) < index) flaws.push(`Two tasks have the id "${task.id}".`);
    if (needs.has(task.id)) flaws.push(`"${task.id}" is in a cycle: it needs itself.`);
    for (const need of task.needs.filter((id) => !ids.includes(id)))
      flaws.push(`"${task.id}" needs "${need}", and there is no such task.`);
    for (const other of tasks.slice(0, index)) {
      if (needs.has(other.id) || allNeeds(other, tasks).has(task.id)) continue;
      const shared = task.paths.find((own) => other.paths.some((theirs) => overlap(own, theirs)));
      if (shared)
        flaws.push(`"${other.id}" and "${task.id}" overlap in ${shared}. Give it to one, or make one need the other.`);
    }
  }
  return flaws;
}

/** Case is ignored, as some file systems ignore it. */
function overlap(a: string, b: string): boolean {
  const [first, second] = [`${a.toLowerCase()}/`, `${b.toLowerCase()}/`];
  return first.startsWith(second) || second.startsWith(first);
}

/** Globs for exactly the task's paths and what is under them. */
export function writableBy({ paths }: Task): string[] {
  return paths.map((owned) => owned.replace(/[?[\]{}()!+@|"]/g, "\\$&")).flatMap((glob) => [glob, `${glob}/**`]);
}

export function describeSplit({ summary, tasks }: Split): string {
  const describe = ({ id, title, description, paths, needs }: Task) => {
    const facts = [`Owns: ${paths.join(", ")}`, `Needs: ${needs.join(", ") || "nothing"}`];
    return section(`${id}: ${title}`, paragraphs(description, bullets(facts)), 3);
  };
  return paragraphs(summary, ...inOrder(tasks).map(describe));
}
