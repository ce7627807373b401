import path from "node:path";
import { UsageError } from "../base/errors.ts";
import { readText } from "../base/files.ts";
import { oneLine, paragraphs } from "../base/text.ts";
import type { Forge, Issue } from "../forges/forge.ts";
import { IssueType, type RunOptions } from "../run/options.ts";
import type { Request } from "../run/records.ts";

export const MAX_REQUEST_CHARS = 200_000;
const LABELS: [RegExp, IssueType][] = [
  [/\b(hotfix|patch)\b/i, "patch"],
  [/\b(bug|defect|regression)\b/i, "bug"],
  [/\b(feature|enhancement)\b/i, "feature"],
  [/\b(task|chore|refactor(ing)?|maintenance|documentation)\b/i, "task"],
];

/** Throws unless the options name exactly one source for the request. */
export function checkSource({ request, issue, file, type }: RunOptions): void {
  const sources = [request, issue, file].filter((source) => source !== undefined);
  if (sources.length !== 1) {
    const problem = sources.length ? "There is more than one request" : "There is no request";
    throw new UsageError(`${problem}. Give one: as text, with --issue <number>, or with --file <path>.`);
  }
  if (type !== undefined && !IssueType.safeParse(type).success) {
    throw new UsageError(`Unknown type "${type}". Use one of ${IssueType.options.join(", ")}.`);
  }
}

export async function readRequest(options: RunOptions, forge: Forge): Promise<Request> {
  const { issue, file } = options;
  const request =
    issue === undefined
      ? fromText(file ? readText(path.resolve(file)) : (options.request ?? ""))
      : fromIssue(await forge.issue(String(issue)));
  if (!request.text) throw new UsageError("The request is empty. Say what should change.");
  if (request.description.length > MAX_REQUEST_CHARS) {
    throw new UsageError(
      `The request is over the limit of ${MAX_REQUEST_CHARS} characters. Shorten it, and name files for the details.`,
    );
  }
  return { ...request, type: options.type ?? request.type };
}

function fromText(given: string): Request {
  const text = given.trim();
  return { text, description: text, title: oneLine(text.split("\n", 1)[0]?.replace(/^#+ /, "") ?? "") };
}

function fromIssue({ title, body, labels, comments, number, url }: Issue): Request {
  const text = paragraphs(title, body).trim();
  const description = paragraphs(text, ...comments.map((comment) => `Comment by ${comment.author}:\n${comment.body}`));
  const type = LABELS.find(([pattern]) => labels.some((label) => pattern.test(label)))?.[1];
  return { text, description, title: oneLine(title), type, issue: { number, url } };
}
