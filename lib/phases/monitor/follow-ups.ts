import { describeFinding, type Verdict } from "../../artifacts/verdict.ts";
import { Fault } from "../../base/errors.ts";
import { cell, inert, unlinked } from "../../base/markdown.ts";
import { digest, fenced, oneLine, paragraphs, truncate } from "../../base/text.ts";
import type { IssueLink } from "../../forges/forge.ts";
import type { Run } from "../../run/run.ts";
import type { Delivery } from "../deploy.ts";
import type { Options } from "./options.ts";
import type { Observed } from "./report.ts";

interface FollowUp {
  key: string;
  /** A later call files nothing more on the same topic, since a second review puts the same debt in other words. */
  topic: string;
  title: string;
  body: string;
}

/** Files each as a step. After a crash inside one, the forge finds the issue by its key. */
export async function fileFollowUps(
  run: Run,
  kinds: Options["followUps"],
  { pullRequest }: Delivery,
  observed: Observed,
): Promise<IssueLink[]> {
  if (!pullRequest.url || observed.closed) return [];
  const settled = new Set(run.artifacts<{ topic: string } | undefined>("follow-up").map((filed) => filed?.topic));
  const wanted = [
    ...(kinds.includes("tech_debt") ? techDebt(run) : []),
    ...(kinds.includes("probes") ? failedProbes(run, observed) : []),
  ];
  const links: IssueLink[] = [];
  for (const { body, ...followUp } of wanted.filter(({ topic }) => !settled.has(topic))) {
    const text = paragraphs(body, `From ${pullRequest.url} (run ${run.id}).`);
    const filed = await run.step("follow-up", () => file(run, { ...followUp, body: text }), {
      access: "read",
      artifact: "follow-up",
    });
    if (filed?.issue) links.push(filed.issue);
  }
  return links;
}

function techDebt(run: Run): FollowUp[] {
  const findings = run.artifact<Verdict>("review")?.findings ?? [];
  return findings
    .filter(({ severity }) => severity === "tech_debt")
    .map((finding) => ({
      key: `debt:${digest(`${finding.file} ${finding.description}`)}`,
      topic: `debt ${finding.file ?? ""}`,
      title: `Tech debt: ${finding.description}`,
      body: inert(truncate(describeFinding(finding), 10_000)),
    }));
}

function failedProbes(run: Run, { probes }: Observed): FollowUp[] {
  return probes
    .filter(({ ok }) => !ok)
    .map(({ name, reason, log }) => ({
      key: `${run.id}:probe:${digest(name)}`,
      topic: `probe ${name}`,
      title: `Health probe fails: ${name}`,
      body: paragraphs(`The probe ${cell(name)} failed: ${reason}.`, log && fenced(truncate(log, 10_000, "tail"))),
    }));
}

/** An issue that cannot be filed, as where issues are switched off, must not hide the health of the delivery. */
async function file(run: Run, { key, topic, title, body }: FollowUp) {
  const { forge, secrets, supervisor, emit } = run.parts;
  await supervisor.beforeDelivery?.();
  try {
    const issue = await forge.followUp(key, {
      title: unlinked(oneLine(secrets.mask(title))),
      body: secrets.mask(body),
    });
    return { topic, issue, summary: issue?.url };
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    emit({ type: "notice", level: "warning", text: `A follow-up issue was not filed. ${error.message}` });
    return undefined;
  }
}
