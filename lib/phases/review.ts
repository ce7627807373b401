import { agent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { describeReview, Review, type Verdict } from "../artifacts/verdict.ts";
import { UsageError } from "../base/errors.ts";
import { counted, paragraphs } from "../base/text.ts";
import { mergeFindings } from "../evidence/findings.ts";
import { blocking, describeBlocking, factsOn, type Gate, loadGates } from "../evidence/gates.ts";
import { checkTies } from "../evidence/ties.ts";
import { signatureOf } from "../run/problem.ts";
import { repeats } from "../run/repeats.ts";
import type { Run } from "../run/run.ts";
import { markTree } from "./change.ts";

export interface ReviewOptions extends AgentOptions {
  /**
   * Reviewers that work in parallel in place of the general one, each with the prompt `review-<name>`.
   * `security`, `performance`, `types` and `tests` are built in.
   */
  reviewers?: string[];
  /** In place of `review-severity`. */
  gates?: Gate[];
}

const lastOptions = new WeakMap<Run, ReviewOptions>();

/** Reads the change against the plan. Reviewers only report findings: the gate decides whether they block. */
export function review(run: Run, options: ReviewOptions = {}): Promise<Verdict> {
  lastOptions.set(run, options);
  const work = async (): Promise<Verdict> => {
    const judge = loadGates(run, options.gates ?? ["review-severity"]);
    const tree = await markTree(run);
    const said = await hear(run, options);
    const gates = await judge({ ...factsOn(run, tree), findings: said.findings });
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
      acceptance: await checkTies(run, tree, said.acceptance),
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

/** What the reviewers say, as one review. */
async function hear(run: Run, { reviewers, ...options }: ReviewOptions): Promise<Review> {
  // The results hold the changes to tests and any waived proof, which a reviewer must see whatever its template.
  const shared = { phase: "review", scope: run.steps.key, alwaysSent: { test_results: "The test results" } };
  const ask = (name: string) => agent(run, { ...options, ...shared, name, sentAs: "review", schema: Review });
  if (!reviewers) return ask("review").then((said) => ({ ...said, findings: mergeFindings([said.findings]) }));
  if (!reviewers.length) throw new UsageError("review() was given no reviewers. Name one, or leave the option out.");
  if (options.prompt) throw new UsageError("review() takes reviewers or a prompt, not both: each has its own prompt.");
  const names = [...new Set(reviewers)];
  // A misspelt name must stop the review before any reviewer is paid.
  for (const name of names) run.parts.layer.get("prompts", `review-${name}`);
  const reviews = await Promise.all(names.map((name) => ask(`review-${name}`)));
  return {
    summary: paragraphs(...reviews.map(({ summary }, index) => `${names[index]}: ${summary}`)),
    findings: mergeFindings(reviews.map(({ findings }) => findings)),
    acceptance: reviews.flatMap(({ acceptance }) => acceptance ?? []),
  };
}

function signature({ findings, gates }: Verdict): string {
  const blockers = findings.filter(({ severity }) => severity === "blocker");
  return signatureOf([...blockers.map(({ file, description }) => `${file} ${description}`), describeBlocking(gates)]);
}
