import type { Failure, Lines, Listed, Proof, TestResults } from "../../artifacts/evidence.ts";
import type { GateResult } from "../../artifacts/gate.ts";
import { counted, paragraphs } from "../../base/text.ts";
import { formatShare } from "../figures.ts";
import { type Content, html } from "./html.ts";
import { badge, fold, note, part, type Tone, table } from "./page.ts";

const PROOFS: Record<Proof["status"], string> = {
  proven: "At least one test fails on the base's code and passes on the change.",
  missing: "No test fails on the base's code, so nothing shows that the change does anything.",
  waived: "No test is shown to fail on the base's code.",
  unchecked: "Whether a test fails on the base's code was not checked.",
};
const BEFORE: Record<Proof["tests"]["items"][number]["before"], [string, Tone]> = {
  failed: ["failed", "bad"],
  "did-not-load": ["did not load", "bad"],
  passed: ["passed", "plain"],
  "not-run": ["not run", "plain"],
};

/** What the library measured in the run's latest test phase, and how each gate was last judged. */
export function evidence(tests: TestResults | undefined, gates: readonly GateResult[]): Content {
  const judged = part("Gates", gates.length > 0 && gateList(gates));
  if (!tests) return [note("No tests were run on the change."), judged];
  const { counts, suites, failures, faults, proof, testChanges, coverage } = tests;
  const suite = ({ command, runner }: (typeof suites)[number]) =>
    html`<code>${command}</code> (${runner ?? "judged by its exit code alone, which is weaker"}). `;
  const broken = [
    ...failures.items.map(failure),
    ...faults.map((fault) => fold(fault.summary, html`<pre>${fault.output}</pre>`, true)),
  ];
  const newTests = proof.tests.items.map(({ id, before }) => [id, badge(...BEFORE[before]), badge("passes", "good")]);
  const changes = testChanges.items.map(({ path, what, origin, reason }) => [
    html`<code>${path}</code><br>${what}`,
    [badge(origin.replace("-", " "), origin === "undeclared" ? "bad" : "warn"), " ", reason],
  ]);
  const waiver =
    proof.waiver && ` A ${proof.waiver.chosenBy} called this a ${proof.waiver.type}: ${proof.waiver.reason}`;
  return [
    html`<p><b class="${tests.ok ? "good" : "bad"}">${tests.summary}</b></p>`,
    note([`${counts.passed} passed, ${counts.failed} failed and ${counts.skipped} skipped in `, suites.map(suite)]),
    part("Failures", broken.length > 0 && [html`<div class="card">${broken}</div>`, rest(failures)]),
    part("New tests", [
      note([PROOFS[proof.status], waiver]),
      table([["Test", "On the base", "Now"], ...newTests]),
      rest(proof.tests),
    ]),
    part("Changes to existing tests", changes.length > 0 && [table([["File", "Why"], ...changes]), rest(testChanges)]),
    part("Failing on the base too", list(tests.preexisting)),
    part("Flaky", list(tests.flaky)),
    coverage &&
      part("Coverage", [
        html`<p>Changed lines: <b>${share(coverage.changed)}</b>. All lines: ${share(coverage.total)}.</p>`,
        coverage.uncovered.count > 0 && [note("Changed lines that no test ran:"), list(coverage.uncovered)],
        coverage.unreported.count > 0 && [note("Changed files that the report leaves out:"), list(coverage.unreported)],
      ]),
    judged,
  ];
}

function failure({ id, line, message, expected, actual }: Failure, index: number): Content {
  const values = expected !== undefined && `Expected: ${expected}\nActual: ${actual ?? ""}`;
  return fold(
    [id, line !== undefined && ` (line ${line})`],
    html`<pre>${paragraphs(message, values)}</pre>`,
    index < 3,
  );
}

/** What failed comes first, and what passed is folded away. */
function gateList(gates: readonly GateResult[]): Content {
  const having = (wanted: GateResult["status"]) => gates.filter(({ status }) => status === wanted).map(gateItem);
  const passed = having("passed");
  const folded = passed.length > 0 && fold([badge("passed", "good"), " ", counted(passed.length, "check")], passed);
  return html`<div class="card">${having("failed")}${having("not-measured")}${folded}</div>`;
}

function gateItem({ gate, check, status, severity, detail }: GateResult): Content {
  const failed = severity === "blocker" ? badge("failed", "bad") : badge("warning", "warn");
  const result = { passed: undefined, failed, "not-measured": badge("not measured") }[status];
  return html`<div class="item">${result} <b>${check}</b> <span class="lines">${detail}</span>
<span class="aside">(${gate})</span></div>`;
}

function share({ covered, executable }: Lines): string {
  return executable ? `${formatShare(covered / executable)} of ${counted(executable, "line")}` : "none can be run";
}

function list(listed: Listed<string>): Content {
  const items = listed.items.map((item) => html`<li><code>${item}</code></li>`);
  return listed.count > 0 && [html`<ul>${items}</ul>`, rest(listed)];
}

function rest({ count, items }: Listed<unknown>): Content {
  return count > items.length && note(`… and ${count - items.length} more.`);
}
