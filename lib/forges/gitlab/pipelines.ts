import { z } from "zod";
import { type Api, ignoring, text } from "../api.ts";
import type { Check } from "../forge.ts";
import { Job, Pipeline } from "./shapes.ts";

/** Every other status is a step on the way to one of these. */
const STATES: Record<string, Check["state"]> = {
  success: "passed",
  failed: "failed",
  skipped: "skipped",
  canceled: "stopped",
  manual: "stopped",
};

/** The latest pipelines of a commit in a merge request. One that failed is given as its failed jobs. */
export async function pipelinesOf(api: Api, project: string, pull: number, commit: string): Promise<Check[]> {
  const pipelines = await api.list(`GET ${project}/merge_requests/${pull}/pipelines`, Pipeline);
  const latest = new Map<string, Pipeline>();
  for (const pipeline of pipelines.sort((a, b) => b.id - a.id)) {
    if (!latest.has(pipeline.ref) && (await isFor(api, pipeline, commit))) latest.set(pipeline.ref, pipeline);
  }
  return (await Promise.all([...latest.values()].map((pipeline) => checksOf(api, pipeline)))).flat();
}

/** A merged-results pipeline runs on a commit of GitLab's own, which has ours as a parent. */
export async function isFor(api: Api, { sha, ref, project_id }: Pipeline, commit: string): Promise<boolean> {
  if (sha === commit) return true;
  if (!/^refs\/merge-requests\/\d+\/(merge|train)$/.test(ref)) return false;
  const route = `GET /projects/${project_id}/repository/commits/${sha}`;
  const merge = await api.call(route, z.object({ parent_ids: z.array(z.string()) })).catch(ignoring(404));
  return merge?.parent_ids.includes(commit) ?? false;
}

async function checksOf(api: Api, pipeline: Pipeline): Promise<Check[]> {
  const { id, project_id, status, web_url } = pipeline;
  const state = STATES[status] ?? "pending";
  const jobs = state === "failed" ? await failedJobs(api, pipeline) : [];
  const route = `GET /projects/${project_id}/pipelines/${id}`;
  const log = async () => (await api.call(route, z.object({ yaml_errors: text }))).yaml_errors;
  return jobs.length ? jobs : [{ name: "pipeline", state, reason: status, url: web_url, log }];
}

async function failedJobs(api: Api, { id, project_id }: Pipeline): Promise<Check[]> {
  const project = `/projects/${project_id}`;
  const list = (kind: string) =>
    api.list(`GET ${project}/pipelines/${id}/${kind}`, Job, { scope: "failed" }).catch(ignoring(403, 404));
  const [jobs = [], bridges = []] = await Promise.all([list("jobs"), list("bridges")]);
  const checks: Check[] = [];
  for (const job of [...jobs, ...bridges].filter(({ allow_failure }) => !allow_failure)) {
    const below = job.downstream_pipeline ? await failedJobs(api, job.downstream_pipeline) : [];
    const log = jobs.includes(job)
      ? async () => script(await api.log(`GET ${project}/jobs/${job.id}/trace`))
      : undefined;
    const own: Check = {
      name: job.name,
      state: "failed",
      reason: job.failure_reason ?? "failed",
      url: job.web_url,
      log,
    };
    checks.push(...(below.length ? below : [own]));
  }
  return checks;
}

/** The job's own commands without the runner's set-up and clean-up, then the last line, which says how it ended. */
function script(trace: string): string {
  const log = trace.replace(/^\d{4}-\d\d-\d\dT[\d:.]+Z [\da-f]{2}[OE][ +]/gm, "").trimEnd();
  const start = Math.max(log.search(/section_start:\d+:step_script/), 0);
  const end = log.search(/section_end:\d+:step_script/);
  const kept =
    end < 0 ? log.slice(start) : `${log.slice(start, end)}${log.match(/^.*ERROR: Job failed.*/gm)?.at(-1) ?? ""}`;
  return kept.replace(/section_(start|end):\d+:\S+\r?/g, "");
}
