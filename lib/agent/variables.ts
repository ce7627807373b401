import path from "node:path";
import { fieldOf } from "../base/errors.ts";
import { digest, paragraphs, truncate } from "../base/text.ts";
import { issueTypeOf } from "../run/issue-type.ts";
import { readLessons } from "../run/lessons.ts";
import type { Run } from "../run/run.ts";
import { ARTIFACT_FIELDS } from "./artifact-fields.ts";
import * as gather from "./gather.ts";

const MAX_ARTIFACT_CHARS = 30_000;

type Source = (run: Run) => unknown;

/** The built-in variables that stand for an artifact, with its name. */
const ARTIFACTS = new Map([
  ["intent_artifact", "intent"],
  ["design_artifact", "design"],
  ["plan_artifact", "plan"],
  ["build_artifact", "build"],
  ["test_results", "test"],
  ["review_results", "review"],
  ["review_artifact", "review"],
  ["doc_artifact", "document"],
]);

/** An artifact prints as its Markdown, and its fields can be reached too. One that does not exist yet is empty. */
function artifact(run: Run, name: string): unknown {
  const step = run.steps.history.findLast((candidate) => candidate.artifact?.name === name);
  if (typeof step?.result !== "object" || step.result === null) return step?.result;
  const text = truncate(step.artifact?.markdown ?? JSON.stringify(step.result, null, 2), MAX_ARTIFACT_CHARS);
  // An optional field that was left out is empty, and no error.
  const blank = Object.fromEntries(ARTIFACT_FIELDS.get(name)?.map((field) => [field, undefined]) ?? []);
  return Object.assign(Array.isArray(step.result) ? [] : blank, step.result, { toString: () => text });
}

/** Every step of these kinds so far, as Markdown. */
function history(...names: string[]): Source {
  return (run) => {
    const steps = run.steps.history.filter((step) => names.includes(step.artifact?.name ?? ""));
    const texts = steps.map((step, index) => `### Attempt ${index + 1}\n\n${step.artifact?.markdown}`);
    return truncate(paragraphs(...texts), MAX_ARTIFACT_CHARS, "tail");
  };
}

function capped(max: number, source: (run: Run) => Promise<string>): Source {
  return async (run) => truncate(await source(run), max);
}

/** The tag depends on the text, so the text cannot close it. */
function markedAsData(kind: string, text: string): string {
  const tag = `${kind}-${digest(text, 6)}`;
  return text && `<${tag}>\n${text}\n</${tag}>`;
}

/** What a person rejected at the latest checkpoint, with their note. */
function rejectedDraft(run: Run): string | undefined {
  const step = run.steps.history.findLast((candidate) => candidate.artifact?.name === "approve");
  return fieldOf(step?.result, "ok") === false
    ? truncate(step?.artifact?.markdown ?? "", MAX_ARTIFACT_CHARS)
    : undefined;
}

const VARIABLES: Record<string, Source> = {
  raw_request: (run) => run.request.text,
  issue_description: (run) => run.request.description,
  quoted_request: (run) => markedAsData("request", run.request.description),
  issue_type: issueTypeOf,
  branch_name: (run) => run.branch,
  project_name: (run) => path.basename(run.parts.workspace.repository.root),
  human_notes: (run) => paragraphs(...run.notes()),

  previous_patches: history("fix"),
  rejected_attempts: history("rewind"),
  rejected_draft: rejectedDraft,
  lessons: (run) => markedAsData("lessons", readLessons(run)),
  /** Set by the phases that send an agent a problem. */
  problem: () => undefined,
  /** Set by `build`: how the new tests fail before there is any code. */
  failing_tests: () => undefined,

  project_type: (run) => run.parts.project.type,
  primary_language: (run) => run.parts.project.language,
  test_commands: (run) => run.parts.project.suites.map(({ command }) => command).join("\n"),
  lint_command: (run) => run.parts.project.lint,
  codebase_summary: capped(1500, gather.codebaseSummary),
  relevant_files: capped(3000, async (run) => (await gather.relevantFiles(run, plannedPaths(run))).join("\n")),
  dependency_graph: capped(6000, (run) => gather.dependencyGraph(run, plannedPaths(run))),
  changed_files: capped(10_000, gather.changedFiles),
  git_diff: capped(100_000, gather.diff),
  git_diff_staged: capped(100_000, gather.stagedDiff),
  recent_commits: capped(2000, gather.recentCommits),
  project_rules: capped(20_000, gather.projectRules),
};

function plannedPaths(run: Run): string[] {
  const files = fieldOf(run.artifact("plan"), "files");
  return Array.isArray(files) ? files.map((file) => String(fieldOf(file, "path"))) : [];
}

/** The built-in variables with their fields, and `more`, which may have any. For `Template.check`. */
export function knownVariables(more: readonly string[] = []): Map<string, readonly string[] | undefined> {
  const known = new Map([...ARTIFACTS].map(([variable, name]) => [variable, ARTIFACT_FIELDS.get(name)]));
  for (const variable of [...Object.keys(VARIABLES), ...more]) known.set(variable, undefined);
  return known;
}

/** `<name>_artifact` also reaches the artifacts of a script's own steps. */
export async function resolveVariable(run: Run, name: string): Promise<unknown> {
  if (Object.hasOwn(VARIABLES, name)) return VARIABLES[name]?.(run);
  return artifact(run, ARTIFACTS.get(name) ?? name.replace(/_artifact$/, ""));
}
