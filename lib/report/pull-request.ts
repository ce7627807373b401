import type { Plan } from "../artifacts/plan.ts";
import { describeFinding, type Verdict } from "../artifacts/verdict.ts";
import type { Work } from "../artifacts/work.ts";
import { cell, inert } from "../base/markdown.ts";
import { bullets, counted, paragraphs, section, truncate } from "../base/text.ts";
import { loopsOf } from "../run/manifest.ts";
import type { Run } from "../run/run.ts";
import { formatCost, spendsOf, usageOf } from "../run/usage.ts";

/** GitHub's limit. */
const MAX_BODY_CHARS = 65_536;

/** What the pull request says. Lists are shortened until it fits, so every section and the issue link stay. */
export async function pullRequestBody(
  run: Run,
  { commit, conflicts }: { commit: string; conflicts: string[] },
): Promise<string> {
  const { workspace, header } = run.parts;
  const plan = run.artifact<Plan>("plan");
  const changes = await workspace.trees.changes(header.baseCommit, commit);
  const render = (rows: number) => {
    const prose = (text = "") => inert(truncate(text, 500 + rows * 50, "head"));
    const list = (items: string[]) =>
      bullets(
        items.map((item) => cell(item, 600)),
        rows,
      );
    const verdict = run.artifact<Verdict>("review");
    return paragraphs(
      conflicts.length > 0 &&
        paragraphs(`**${cell(run.base)} has moved, and this branch conflicts with it in:**`, list(conflicts)),
      section("Summary", prose((plan ?? run.artifact<Work>("build"))?.summary ?? run.request.title)),
      run.request.issue && `Closes #${run.request.issue.number}`,
      section("Acceptance criteria", list(plan?.acceptance ?? [])),
      section("Changes", list(changes.map(({ path, status }) => `${path} (${status})`))),
      section("Tests", prose(run.artifact<Work>("test")?.summary)),
      section(
        "Review",
        verdict
          ? paragraphs(prose(verdict.assessment), list(verdict.findings.map(describeFinding)))
          : "No review was run.",
      ),
      section("Docs", prose(run.artifact<Work>("document")?.summary)),
      section("Run", runFacts(run)),
    );
  };
  return [100, 30, 10].map(render).find((body) => body.length <= MAX_BODY_CHARS) ?? render(3);
}

function runFacts(run: Run): string {
  const { journal, shell } = run.parts;
  const loops = loopsOf(journal.records);
  const spends = spendsOf(journal.records);
  const usage = usageOf(spends);
  const models = [...new Set(spends.map(({ model }) => cell(model)))].join(", ");
  return bullets([
    `Loops used: ${loops.test} test, ${loops.review} review, ${loops.other} other, ${counted(loops.rebuild, "rebuild")}, ${counted(loops.escalation, "escalation")}`,
    `Cost: ${formatCost(usage.costUsd)} for ${counted(usage.requests, "request")} and ${counted(usage.inputTokens + usage.outputTokens, "token")} (${models || "no model"})`,
    `Sandbox: ${shell.sandbox.name}`,
    `Run: ${run.id}`,
  ]);
}
