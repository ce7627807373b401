import type { Environment } from "../base/secrets.ts";
import type { PullRequest } from "../forges/forge.ts";
import { runPlaces } from "../run/home.ts";
import { pullRequestOf } from "../run/manifest.ts";
import type { JournalRecord, RecordOf, Status } from "../run/records.ts";
import { spendsOf, type Usage, usageOf } from "../run/usage.ts";

/** How a run ended. It is what `--json` prints, and what an imported workflow returns. */
export interface RunResult {
  id: string;
  workflow: string;
  status: Status;
  reason?: string;
  branch: string;
  dir: string;
  worktree: string;
  pullRequest?: PullRequest;
  usage: Usage;
}

export type Ending = Pick<RecordOf<"end">, "status" | "reason" | "closed" | "capped">;

export function resultOf(
  env: Environment,
  header: RecordOf<"run">,
  records: readonly JournalRecord[],
  { status, reason }: Ending,
): RunResult {
  const { id, workflow, branch } = header;
  const { dir, worktree } = runPlaces(env, id);
  const pullRequest = pullRequestOf(records);
  return {
    id,
    workflow,
    status,
    ...(reason && { reason }),
    branch,
    dir,
    worktree,
    ...(pullRequest && { pullRequest }),
    usage: usageOf(spendsOf(records)),
  };
}
