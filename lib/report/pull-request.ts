import { listed, type TestResults } from "../artifacts/evidence.ts";
import type { Plan } from "../artifacts/plan.ts";
import { describeFinding, type Tie, type Verdict } from "../artifacts/verdict.ts";
import type { Work } from "../artifacts/work.ts";
import { cell, inert } from "../base/markdown.ts";
import { bullets, counted, fenced, paragraphs, section, truncate } from "../base/text.ts";
import { describeEvidence } from "../evidence/describe.ts";
import { loopsOf } from "../run/manifest.ts";
import type { Run } from "../run/run.ts";
import { formatCost, spendsOf, usageOf } from "../run/usage.ts";
import { gatesOf, gatesTable } from "./gates.ts";

/** How much of each kind of text a body shows. */
interface Room {
  rows: number;
  logChars: number;
}

/** Tried in turn until the body fits: logs go first, then the ends of lists. Every section always stays. */
const ROOMS: Room[] = [{ rows: 100, logChars: 4000 }, ...[100, 30, 10, 3].map((rows) => ({ rows, logChars: 0 }))];
const TIGHTEST: Room = { rows: 1, logChars: 0 };

/** What the pull request says. */
export async function pullRequestBody(
  run: Run,
  { commit, conflicts }: { commit: string; conflicts: string[] },
): Promise<string> {
  const { workspace, header, forge, secrets } = run.parts;
  const changes = await workspace.trees.changes(header.baseCommit, commit);
  const plan = run.artifact<Plan>("plan");
  const tests = testsOf(run);
  const verdict = run.artifact<Verdict>("review");
  const render = ({ rows, logChars }: Room) => {
    const prose = (text = "") => inert(truncate(text, 2000 + rows * 50, "head"));
    const list = (items: string[]) =>
      bullets(
        items.map((item) => cell(item, 600)),
        rows,
      );
    return paragraphs(
      conflicts.length > 0 &&
        paragraphs(`**${cell(run.base)} has moved, and this branch conflicts with it in:**`, list(conflicts)),
      section("Summary", prose((plan ?? run.artifact<Work>("build"))?.summary || run.request.title)),
      run.request.issue && `Closes #${run.request.issue.number}`,
      section("Acceptance criteria", bullets(acceptance(plan?.acceptance ?? [], verdict?.acceptance ?? []), rows)),
      section("Changes", list(changes.map(({ path, status }) => `${path} (${status})`))),
      section(
        "Tests",
        tests ? paragraphs(`${cell(tests.summary)}.`, describeEvidence(tests, rows)) : "No test was run.",
      ),
      section("Gates", gatesTable(gatesOf(run), rows, logChars)),
      section(
        "Review",
        verdict
          ? paragraphs(prose(verdict.assessment), list(verdict.findings.map(describeFinding)))
          : "No review was run.",
      ),
      section("Docs", prose(run.artifact<Work>("document")?.summary)),
      tests && section("Reproduce", reproduction(run, commit, tests)),
      section("Run", runFacts(run)),
    );
  };
  const fits = (room: Room) => secrets.mask(render(room)).length <= forge.maxBodyChars;
  return render(ROOMS.find(fits) ?? TIGHTEST);
}

/** The latest results, with every flake that was seen on the way to them. */
function testsOf(run: Run): TestResults | undefined {
  const all = run.artifacts<TestResults>("test", ["rewind"]);
  const latest = all.at(-1);
  const flaky = listed([...new Set(all.flatMap((results) => results.flaky.items))]);
  return latest && { ...latest, flaky: { ...flaky, count: Math.max(flaky.count, latest.flaky.count) } };
}

const TIE_STATUSES = {
  passed: "passed",
  failed: "**fails**",
  skipped: "**skipped**",
  "not-found": "**no such test ran**",
  unchecked: "not checked",
};

/** The plan's criteria, each with the tests that a reviewer tied to it. */
function acceptance(criteria: readonly string[], ties: readonly Tie[]): string[] {
  const key = (text: string) => text.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "");
  const planned = new Set(criteria.map(key));
  const reworded = ties.map(({ criterion }) => criterion).filter((criterion) => !planned.has(key(criterion)));
  const entry = (criterion: string, lead = "") => {
    const tests = ties.filter((tie) => key(tie.criterion) === key(criterion)).flatMap((tie) => tie.tests);
    const lines = [...new Set(tests.map(({ id, status }) => `${cell(id)}: ${TIE_STATUSES[status]}`))];
    if (ties.length && !lines.length) lines.push("The review tied no test to this.");
    return [lead + cell(criterion, 600), bullets(lines, 5)].filter(Boolean).join("\n");
  };
  return [...criteria.map((each) => entry(each)), ...reworded.map((each) => entry(each, "In the reviewer's words: "))];
}

function reproduction(run: Run, commit: string, { suites }: TestResults): string {
  const { project, header } = run.parts;
  const commands = [`git checkout ${commit}`, project.setup, ...suites.map(({ command }) => command)];
  const script = truncate(commands.filter(Boolean).join("\n"), 4000, "head");
  return paragraphs(fenced(script, "sh"), `The base is ${header.baseCommit}.`);
}

function runFacts(run: Run): string {
  const { journal, shell } = run.parts;
  const loops = loopsOf(journal.records);
  const spends = spendsOf(journal.records);
  const usage = usageOf(spends);
  const models = cell([...new Set(spends.map(({ model }) => model))].join(", "));
  return bullets([
    `Loops used: ${loops.test} test, ${loops.review} review, ${loops.other} other, ${counted(loops.rebuild, "rebuild")}, ${counted(loops.escalation, "escalation")}`,
    `Cost: ${formatCost(usage.costUsd)} for ${counted(usage.requests, "request")} and ${counted(usage.inputTokens + usage.outputTokens, "token")} (${models || "no model"})`,
    `Sandbox: ${shell.sandbox.name}`,
    `Run: ${run.id}`,
  ]);
}
