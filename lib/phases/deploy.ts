import { z } from "zod";
import { UsageError } from "../base/errors.ts";
import type { Gate } from "../evidence/gates.ts";
import type { PullRequest } from "../forges/forge.ts";
import { pullRequestBody } from "../report/pull-request.ts";
import { titleOf } from "../report/title.ts";
import type { Run } from "../run/run.ts";
import { fetchTip, mergeOf } from "../workspace/origin.ts";
import { runRef } from "../workspace/repository.ts";
import { publish, remoteOf, takeIn } from "./deploy/publish.ts";
import { commitWhenReady } from "./ready.ts";

export interface DeployOptions {
  /** In place of `deploy-readiness`. */
  gates?: Gate[];
  /** Opens the pull request as a draft. One that is there already keeps its state. */
  draft?: boolean;
  labels?: string[];
  /** User names, or on GitHub `organisation/team`. */
  reviewers?: string[];
  /** Lets the forge merge the tested commit once its own conditions hold. */
  autoMerge?: boolean;
}

export interface Delivery {
  summary: string;
  commit: string;
  pullRequest: PullRequest;
  /** What did not go as asked, such as a reviewer who could not be added. */
  warnings: string[];
}

const names = z.array(z.string().trim().min(1)).optional();
const Wishes = z.object({
  draft: z.boolean().optional(),
  labels: names,
  reviewers: names,
  autoMerge: z.boolean().optional(),
});

/** Commits the tree that passed, pushes the run's branch, and opens or updates its one pull request. */
export function deploy(run: Run, { gates = ["deploy-readiness"], ...given }: DeployOptions = {}): Promise<Delivery> {
  const work = async () => {
    const { data: wishes, error } = Wishes.safeParse(given);
    if (error) throw new UsageError(`The options of deploy are not valid:\n${z.prettifyError(error)}`);
    for (;;) {
      const ready = await commitWhenReady(run, gates);
      const published = await publish(run, ready.commit);
      if (published.state !== "diverged") return propose(run, ready.commit, published.state, wishes);
      await takeIn(run, ready, published.theirs);
    }
  };
  const markdown = ({ pullRequest }: Delivery) => `# ${pullRequest.title}\n\n${pullRequest.body}`;
  return run.step("deploy", work, { access: "write", artifact: "deploy", markdown });
}

async function propose(
  run: Run,
  commit: string,
  state: "pushed" | "ahead" | "merged",
  wishes: DeployOptions,
): Promise<Delivery> {
  const { forge, secrets, supervisor, emit } = run.parts;
  const conflicts = state === "merged" ? [] : await conflictsWithBase(run, commit);
  const title = secrets.mask(titleOf(run));
  const body = secrets.mask(await pullRequestBody(run, { commit, conflicts }));
  const obstacles = [];
  if (conflicts.length) obstacles.push(`${run.base} has moved, and the branch conflicts with it.`);
  if (state === "ahead")
    obstacles.push(`Someone else has pushed to ${run.branch}. This run has not tested their commits.`);
  if (wishes.autoMerge && obstacles.length) obstacles.push("Auto-merge is not asked for.");

  await supervisor.beforeDelivery?.();
  const autoMerge = wishes.autoMerge && !obstacles.length;
  const base = await openBase(run);
  const proposed = await forge.propose({ ...wishes, autoMerge, head: run.branch, base, commit, title, body });
  const { pullRequest } = proposed;
  const warnings = [...obstacles, ...proposed.warnings].map((warning) => secrets.mask(warning));
  for (const text of warnings) emit({ type: "notice", level: "warning", text });
  const place = pullRequest.url ?? `The branch ${run.branch} is ready.`;
  return { summary: state === "merged" ? `${place} is already merged.` : place, commit, pullRequest, warnings };
}

/** A task is proposed to the branch of one that it needs. Once that is merged, it goes where that one went. */
async function openBase({ base, parts: { forge, header } }: Run): Promise<string> {
  let open = base;
  while (header.parent && open.includes(header.parent)) {
    const pull = await forge.pullFrom(open);
    if (pull?.state !== "merged") break;
    open = pull.base;
  }
  return open;
}

/** The files in which `commit` conflicts with the base branch as it is now. Empty too when that cannot be told. */
async function conflictsWithBase(run: Run, commit: string): Promise<string[]> {
  const { forge, header, workspace } = run.parts;
  const { git } = workspace.repository;
  const tip = forge.pushes
    ? await fetchTip(git, `refs/heads/${run.base}`, runRef(run.id, "moved-base"), remoteOf(run))
    : await git.attempt(["rev-parse", "--verify", "--quiet", `${run.base}^{commit}`]);
  if (!tip || tip === header.baseCommit) return [];
  return (await mergeOf(git, tip, commit).catch(() => undefined))?.conflicts ?? [];
}
