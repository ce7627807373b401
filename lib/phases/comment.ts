import { UsageError } from "../base/errors.ts";
import { inert } from "../base/markdown.ts";
import { truncate } from "../base/text.ts";
import type { Run } from "../run/run.ts";
import type { Delivery } from "./deploy.ts";

/**
 * Posts `text`, once, on the pull request that the run reviews or has opened, or else on its issue.
 * It may hold a model's words, so it mentions nobody and gives the forge no command.
 */
export function comment(run: Run, text: string): Promise<void> {
  const { forge, secrets, supervisor } = run.parts;
  const work = async () => {
    const { change, issue } = run.request;
    const pull = run.artifact<Delivery>("deploy")?.pullRequest.number ?? change?.number;
    const key = `${run.id}:${run.steps.key}`;
    // The margin is for the mark by which the forge finds the comment again.
    const body = truncate(inert(secrets.mask(text)), forge.maxBodyChars - 1000, "head");
    await supervisor.beforeDelivery?.();
    if (pull !== undefined) return forge.commentOnPull(pull, key, body);
    if (issue) return forge.comment(issue.number, key, body);
    throw new UsageError("This run has no pull request or issue to comment on.");
  };
  return run.step("comment", work, { access: "read" });
}
