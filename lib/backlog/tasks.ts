import path from "node:path";
import { z } from "zod";
import { messageOf, UsageError } from "../base/errors.ts";
import { readText } from "../base/files.ts";
import { bullets, oneLine } from "../base/text.ts";
import { IssueType } from "../run/options.ts";
import { MAX_REQUEST_CHARS } from "../workflow/request.ts";

/** One request of a backlog: `request` or `issue`. */
export interface BatchTask {
  request?: string;
  /** A number or a URL. */
  issue?: string | number;
  type?: IssueType;
  base?: string;
}

const NO_ISSUE = "expected an issue's number or URL";
const MAX_FILE_BYTES = 64 * 1024 * 1024;

export const BatchTask: z.ZodType<BatchTask> = z
  .strictObject({
    request: z.string().trim().min(1, "it is empty").max(MAX_REQUEST_CHARS).optional(),
    issue: z
      .union([z.int().positive(NO_ISSUE), z.string().regex(/^(#?\d+|https?:\/\/[^\s@]+)$/, NO_ISSUE)], NO_ISSUE)
      .optional(),
    type: IssueType.optional(),
    base: z.string().min(1).optional(),
  })
  .refine(
    ({ request, issue }) => (request === undefined) !== (issue === undefined),
    'it needs either "request" or "issue"',
  );

export function titleOfTask({ request, issue }: BatchTask): string {
  return oneLine(request ?? `issue ${issue}`, 60);
}

/** Reads a JSON Lines file, or checks a list. Every bad entry is named by its number. */
export function readTasks(source: string | readonly BatchTask[]): BatchTask[] {
  const fromFile = typeof source === "string";
  const entries = fromFile ? readText(path.resolve(source), MAX_FILE_BYTES).split("\n") : source;
  const unit = fromFile ? "line" : "task";
  const tasks: BatchTask[] = [];
  const problems: string[] = [];
  const issues = new Map<string, number>();
  for (const [index, entry] of entries.entries()) {
    if (typeof entry === "string" && !entry.trim()) continue;
    try {
      const task = parseTask(fromFile ? JSON.parse(String(entry)) : entry);
      const issue = /(?:^#?|\/issues\/)(\d+)/.exec(String(task.issue))?.[1];
      if (issue && issues.has(issue)) throw new Error(`issue ${issue} is in ${unit} ${issues.get(issue)} too`);
      if (issue) issues.set(issue, index + 1);
      tasks.push(task);
    } catch (error) {
      problems.push(`${unit} ${index + 1}: ${oneLine(messageOf(error), 200)}`);
    }
  }
  if (tasks.length && !problems.length) return tasks;
  const name = fromFile ? source : "The list";
  const fault = problems.length ? `has bad tasks, so nothing was started:\n${bullets(problems, 20)}` : "has no tasks.";
  throw new UsageError(`${name} ${fault}\nWrite each as {"request": "…"} or {"issue": 12}.`);
}

function parseTask(value: unknown): BatchTask {
  const { data, error } = BatchTask.safeParse(value);
  if (data) return data;
  throw new Error(error?.issues.map((issue) => [...issue.path, issue.message].join(": ")).join("; "));
}
