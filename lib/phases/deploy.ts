import type { Gate } from "../evidence/gates.ts";
import type { PullRequest } from "../forges/forge.ts";
import { pullRequestBody } from "../report/pull-request.ts";
import { titleOf } from "../report/title.ts";
import type { Run } from "../run/run.ts";
import { conflictsWithBase } from "../workspace/conflicts.ts";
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
}

/** Commits the tree that passed, pushes the run's branch, and opens or updates its one pull request. */
export function deploy(run: Run, { gates = ["deploy-readiness"], ...wishes }: DeployOptions = {}): Promise<Delivery> {
  const { forge, workspace, secrets, supervisor, signal } = run.parts;
  const work = async () => {
    const { commit } = await commitWhenReady(run, gates);
    const remote = { env: forge.gitEnv, signal };
    await supervisor.beforeDelivery?.();
    if (forge.pushes)
      await workspace.repository.git.text(["push", "--quiet", "origin", `${commit}:refs/heads/${run.branch}`], remote);
    const conflicts = await conflictsWithBase(workspace.repository, {
      ...run.parts.header,
      commit,
      remote: forge.pushes ? remote : undefined,
    });
    const body = secrets.mask(await pullRequestBody(run, { commit, conflicts }));
    await supervisor.beforeDelivery?.();
    const { pullRequest } = await forge.propose({
      ...wishes,
      commit,
      head: run.branch,
      base: run.base,
      title: secrets.mask(titleOf(run)),
      body,
    });
    return { summary: pullRequest.url ?? `The branch ${run.branch} is ready.`, commit, pullRequest };
  };
  const markdown = ({ pullRequest }: Delivery) => `# ${pullRequest.title}\n\n${pullRequest.body}`;
  return run.step("deploy", work, { access: "write", artifact: "deploy", markdown });
}
