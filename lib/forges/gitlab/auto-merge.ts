import { z } from "zod";
import { Fault } from "../../base/errors.ts";
import { backoffMs, wait } from "../../base/retry.ts";
import type { Api } from "../api.ts";
import type { ForgeSettings } from "../forge.ts";
import { isFor } from "./pipelines.ts";
import { Pipeline } from "./shapes.ts";

const LOOKS = 15;
const Head = z.object({ sha: z.string().nullish(), head_pipeline: Pipeline.nullish() });

/** Asked before a pipeline exists, GitLab merges at once. So this waits for one, and gives up without. */
export async function enableAutoMerge(
  api: Api,
  { env, signal }: ForgeSettings,
  request: string,
  commit: string,
): Promise<void> {
  for (let look = 0; look < LOOKS; look++) {
    const { sha, head_pipeline } = await api.call(`GET ${request}`, Head);
    if (sha === commit && head_pipeline && (await isFor(api, head_pipeline, commit))) {
      // A server that knows only the older name would ignore the newer, and merge at once.
      return api.tell(`PUT ${request}/merge`, { sha, auto_merge: true, merge_when_pipeline_succeeds: true });
    }
    await wait(4 * backoffMs(env), signal);
  }
  throw new Fault("GitLab has no pipeline for the tested commit, and would have merged it without one.");
}
