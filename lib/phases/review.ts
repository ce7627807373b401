import { agent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { describeReview, Review, type Verdict } from "../artifacts/verdict.ts";
import { counted, paragraphs } from "../base/text.ts";
import { blocking, describeBlocking, type Gate, judgeGates } from "../evidence/gates.ts";
import { signatureOf } from "../run/problem.ts";
import { repeats } from "../run/repeats.ts";
import type { Run } from "../run/run.ts";
import { markTree } from "./change.ts";

export interface ReviewOptions extends AgentOptions {
  /** In place of `review-severity`. */
  gates?: Gate[];
}

const lastOptions = new WeakMap<Run, ReviewOptions>();

/** Reads the change against the plan. The reviewer only reports findings: the gate decides whether they block. */
export function review(run: Run, options: ReviewOptions = {}): Promise<Verdict> {
  lastOptions.set(run, options);
  const work = async (): Promise<Verdict> => {
    const tree = await markTree(run);
    const said = await agent(run, { ...options, name: "review", schema: Review });
    const gates = await judgeGates(options.gates ?? ["review-severity"], { run, tree, findings: said.findings });
    const blockers = said.findings.filter(({ severity }) => severity === "blocker");
    const ok = !blocking(gates).length;
    const verdict = {
      ok,
      repeated: false,
      architectural: !ok && blockers.some(({ architectural }) => architectural),
      summary: `${counted(blockers.length, "blocker")}, ${counted(said.findings.length - blockers.length, "other finding")}`,
      details: paragraphs(describeReview(said), describeBlocking(gates)),
      assessment: said.summary,
      findings: said.findings,
      tree,
      gates,
    };
    return { ...verdict, repeated: !ok && repeats(run, "review", signature, verdict) };
  };
  return run.step("review", work, { access: "read", artifact: "review", markdown: ({ details }) => details });
}

/** Reviews again, as the script last asked for it. */
export function rereview(run: Run): Promise<Verdict> {
  return review(run, lastOptions.get(run));
}

function signature({ findings, gates }: Verdict): string {
  const blockers = findings.filter(({ severity }) => severity === "blocker");
  return signatureOf([...blockers.map(({ file, description }) => `${file} ${description}`), describeBlocking(gates)]);
}
