import { paragraphs } from "../base/text.ts";
import type { Problem } from "../run/problem.ts";
import type { Run } from "../run/run.ts";
import { runRef } from "../workspace/repository.ts";

export interface Rewind {
  /** The git ref that keeps the rejected attempt. */
  ref: string;
}

/** Puts the worktree back to the base. The next plan is told of the rejected one, and why: by default, the last review. */
export function rewind(run: Run, why?: Problem): Promise<Rewind> {
  const { workspace, header } = run.parts;
  const work = async () => {
    const ref = runRef(run.id, `rejected-${run.artifacts("rewind").length + 1}`);
    // A step of its own, so that a rewind that is cut short and done again cannot keep the base instead.
    await run.step("keep", async () =>
      workspace.trees.keep(await run.tree(), { parent: header.baseCommit, ref, message: "A rejected attempt" }),
    );
    await workspace.exclusive(async () => workspace.restore(await workspace.trees.of(header.baseCommit)));
    return { ref };
  };
  const markdown = ({ ref }: Rewind) => {
    const planned = run.artifact<{ summary: string }>("plan");
    const reason = why ?? run.artifact<Problem>("review");
    return paragraphs(
      planned && `The approach: ${planned.summary}`,
      reason && `Why it was rejected: ${reason.details}`,
      `It is kept at ${ref}.`,
    );
  };
  return run.step("rewind", work, { access: "write", artifact: "rewind", markdown });
}
