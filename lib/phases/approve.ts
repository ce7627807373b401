import { UsageError } from "../base/errors.ts";
import { bullets, didYouMean, digest, fenced, paragraphs, truncate } from "../base/text.ts";
import { type RiskRule, risksOf } from "../evidence/risk.ts";
import { type Answer, type Audience, answerTo, consult, type Dialogue, pausedAt } from "../run/pause.ts";
import type { Problem } from "../run/problem.ts";
import type { Run } from "../run/run.ts";

export interface ApproveOptions extends Audience {
  /** For the diff: ask only when the plan rates it as high-risk, or it meets this rule. */
  ifRisky?: RiskRule;
}

/** A rejection is a problem, so `fix` and `rewind` take it. */
export interface Approval extends Problem {
  ok: boolean;
  subject: string;
  /** False when the diff was not risky, and nobody was asked. */
  asked: boolean;
  note?: string;
  /** @internal What it holds for: the git tree of a diff, or a digest of an artifact. */
  version: string;
}

interface View {
  version: string;
  text: string;
}

interface Question {
  subject: string;
  text: string;
  isStale(): Promise<boolean>;
}

const DIFF = "diff";
const MAX_DIFF_CHARS = 60_000;
const diffOptions = new WeakMap<Run, ApproveOptions>();

/** A checkpoint. Shows `subject`, an artifact's name or "diff", and returns once a person approves or rejects it. */
export function approve(run: Run, subject: string, options: ApproveOptions = {}): Promise<Approval> {
  const { ifRisky, ...audience } = options;
  if (subject === DIFF) requireApproval(run, options);
  const look = () => (subject === DIFF ? viewDiff(run, ifRisky) : viewArtifact(run, subject));
  let shown = "";

  const work = async (): Promise<Approval> => {
    for (;;) {
      const { version, text } = await run.step("show", look, { access: "read" });
      if (!text)
        return { ok: true, subject, asked: false, version, summary: "The diff is not high-risk.", details: "" };
      shown = text;
      const isStale = async () => (await look()).version !== version;
      const ask = () => decide(run, { subject, text, isStale }, audience);
      const { decision, note } = await run.step("answer", ask, { access: "read" });
      const ok = decision === "approve";
      const summary = `The ${subject} was ${ok ? "approved" : "rejected"}.`;
      const details = note ?? (ok ? "" : "No reason was given.");
      if (decision) return { ok, subject, asked: true, note, version, summary, details };
    }
  };
  const markdown = ({ summary, details }: Approval) => paragraphs(summary, details, subject !== DIFF && shown);
  return run.step("approve", work, { access: "read", artifact: "approve", markdown });
}

/** From here on, `deploy` ships only a diff that has been approved. */
export function requireApproval(run: Run, options: ApproveOptions = {}): void {
  diffOptions.set(run, options);
}

/** Where the script has a checkpoint for the diff, makes sure that `tree` itself has been through it. */
export async function reapprove(run: Run, tree: string): Promise<Approval | undefined> {
  const last = diffApprovals(run).at(-1);
  if (last?.ok && last.version === tree) return last;
  // A checkpoint inside a replayed step is not called again, so only its result tells of it.
  return last || diffOptions.has(run) ? approve(run, DIFF, diffOptions.get(run)) : undefined;
}

function diffApprovals(run: Run): Approval[] {
  return run.artifacts<Approval>("approve").filter(({ subject }) => subject === DIFF);
}

function viewArtifact(run: Run, name: string): View {
  const { history } = run.steps;
  const step = history.findLast(({ artifact }) => artifact?.name === name);
  if (!step) {
    const known = [DIFF, ...history.flatMap(({ artifact }) => artifact?.name ?? [])];
    throw new UsageError(`There is no "${name}" to approve yet.${didYouMean(name, known)}`);
  }
  const text = step.artifact?.markdown || fenced(JSON.stringify(step.result ?? null, null, 2), "json");
  return { version: digest(text), text };
}

/** It has no text when nobody needs to see it. Once a person has judged a diff, they see every later one. */
async function viewDiff(run: Run, rule?: RiskRule): Promise<View> {
  const { workspace, header } = run.parts;
  const version = await run.tree();
  const risks = rule ? await risksOf(run, version, rule) : [];
  if (rule && !risks.length && !diffApprovals(run).some(({ asked }) => asked)) return { version, text: "" };
  const diff = await workspace.trees.diff(header.baseCommit, version, ["--stat=200", "-p", "-M"]);
  const text = paragraphs(
    bullets(risks),
    diff ? fenced(truncate(diff, MAX_DIFF_CHARS, "head"), "diff") : "Nothing has been changed.",
    diff.length > MAX_DIFF_CHARS && `For all of it: \`git diff ${header.baseCommit} ${version}\``,
  );
  return { version, text };
}

/** Gives no decision when what was shown is out of date, and has not been rejected. */
async function decide(run: Run, { subject, text, isStale }: Question, audience: Audience): Promise<Answer> {
  const accepts = ({ decision }: Answer) => decision !== undefined;
  const reason = `The ${subject} needs approval. Resume with --approve, or with --reject --note "…".`;
  const waiting = { ...audience, status: "waiting" as const, reason, details: text, flags: "--approve", accepts };
  const outdated = pausedAt(run) && !answerTo(run, accepts) && (await isStale());
  const answer: Answer = outdated ? {} : await consult(run, waiting, dialogueAbout(subject, text));
  if (answer.decision === "reject" || !(await isStale())) return answer;
  run.log(`The ${subject} has changed since it was shown, so it needs approving again.`);
  return {};
}

function dialogueAbout(subject: string, text: string): Dialogue {
  const question = `Approve the ${subject}? Type yes, no or later.`;
  return async (ask) => {
    for (let reply = await ask(paragraphs(text, question)); ; reply = await ask(question)) {
      const word = reply.trim().toLowerCase();
      if (word === "later") return undefined;
      if (word === "y" || word === "yes") return { decision: "approve" };
      if (word === "n" || word === "no")
        return { decision: "reject", note: (await ask("What should change?")).trim() || undefined };
    }
  };
}
