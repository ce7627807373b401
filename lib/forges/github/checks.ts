import type { z } from "zod";
import { paragraphs } from "../../base/text.ts";
import { type Api, ignoring } from "../api.ts";
import type { Check } from "../forge.ts";
import { Annotation, CheckRun, Status } from "./shapes.ts";

/** Any other word, such as `cancelled` or `action_required`, is no verdict. */
const STATES: Record<string, Check["state"]> = {
  success: "passed",
  failure: "failed",
  error: "failed",
  timed_out: "failed",
  neutral: "skipped",
  skipped: "skipped",
  pending: "pending",
  queued: "pending",
  requested: "pending",
  in_progress: "pending",
};

/** The check runs and the commit statuses of a commit. `repo` is the repository's path in the API. */
export async function checksOf(api: Api, repo: string, commit: string): Promise<Check[]> {
  const [runs, statuses] = await Promise.all([
    api.list(`GET ${repo}/commits/${commit}/check-runs`, CheckRun, {}, "check_runs").catch(ignoring(403, 404)),
    api.list(`GET ${repo}/commits/${commit}/status`, Status, {}, "statuses").catch(ignoring(403, 404)),
  ]);
  const unread = (name: string): Check[] => [{ name, state: "stopped", reason: "the token cannot read them" }];
  const superseded = ({ id, name, conclusion }: z.infer<typeof CheckRun>) =>
    conclusion === "cancelled" && runs?.some((other) => other.name === name && other.id > id);
  const fromRuns = runs
    ?.filter((run) => !superseded(run))
    .map((run) => checkOf(run.name, run.conclusion ?? run.status, run.html_url, () => logOf(api, repo, run)));
  const fromStatuses = statuses?.map(({ context, state, target_url, description }) =>
    checkOf(context, state, target_url, async () => description),
  );
  return [...(fromRuns ?? unread("check runs")), ...(fromStatuses ?? unread("commit statuses"))];
}

function checkOf(name: string, reason: string, url: string | null | undefined, log: Check["log"]): Check {
  return { name, state: STATES[reason] ?? "stopped", reason, url: url ?? undefined, log };
}

/** Only an Actions job has a log. Other apps report through their output and annotations. */
async function logOf(api: Api, repo: string, { id, app, output }: z.infer<typeof CheckRun>): Promise<string> {
  const isJob = app?.slug === "github-actions";
  const log = isJob && (await api.log(`GET ${repo}/actions/jobs/${id}/logs`).catch(ignoring(403, 404, 410)));
  if (log) return failedStep(log.replace(/^\uFEFF?\d{4}-\d\d-\d\dT[\d:.]+Z ?/gm, ""));
  const annotations = output?.annotations_count
    ? await api.list(`GET ${repo}/check-runs/${id}/annotations`, Annotation)
    : [];
  const lines = annotations.map(({ path, start_line, message }) => `${path}:${start_line}: ${message}`);
  return paragraphs(output?.title, output?.summary, output?.text, lines.join("\n"));
}

/** Before the step that failed, a job logs its set-up, and after it only its clean-up. */
function failedStep(log: string): string {
  const lines = log.split("\n");
  const isError = (line: string) => line.startsWith("##[error]");
  const upToError = lines.slice(0, lines.findLastIndex(isError) + 1 || undefined);
  const start = lines.slice(0, lines.findIndex(isError) + 1).findLastIndex((line) => line.startsWith("##[group]Run "));
  return upToError.slice(Math.max(start, 0)).join("\n");
}
