import type { Finding, Tie, Verdict } from "../../artifacts/verdict.ts";
import { type Content, html } from "./html.ts";
import { badge, note, part, type Tone, table } from "./page.ts";
import { inline, prose } from "./prose.ts";

const TONES: Record<Finding["severity"], Tone> = { blocker: "bad", tech_debt: "warn", skippable: "plain" };

/** The latest review in full, then the blockers of those before it. */
export function findings(verdicts: readonly Verdict[]): Content {
  const latest = verdicts.at(-1);
  if (!latest) return note("No review was run.");
  const order = Object.keys(TONES);
  const open = latest.findings.toSorted((a, b) => order.indexOf(a.severity) - order.indexOf(b.severity));
  const earlier = verdicts.slice(0, -1).flatMap((verdict, index) => {
    const blockers = verdict.findings.filter(({ severity }) => severity === "blocker");
    return blockers.map((finding) => item(finding, badge(`review ${index + 1}`)));
  });
  const current = open.map((finding) =>
    item(finding, badge(finding.severity.replace("_", " "), TONES[finding.severity])),
  );
  return [
    note("These are a model's judgement. The evidence above is measured."),
    prose(latest.assessment),
    current.length ? html`<div class="card">${current}</div>` : note("The latest review has no findings."),
    part("Blockers of earlier reviews", earlier.length > 0 && html`<div class="card">${earlier}</div>`),
    part("Acceptance criteria", table([["Criterion", "Its tests"], ...latest.acceptance.map(tieRow)])),
  ];
}

function item({ file, line, description, suggestion }: Finding, label: Content): Content {
  return html`<div class="item">${label} ${file && html`<code>${file}${line !== undefined && `:${line}`}</code>`}
<p class="lines">${inline(description)}</p>${suggestion && note(["Suggestion: ", inline(suggestion)])}</div>`;
}

function tieRow({ criterion, tests }: Tie): Content[] {
  const test = ({ id, status }: Tie["tests"][number]) =>
    html`<div>${badge(status.replace("-", " "), status === "passed" ? "good" : "warn")} ${id}</div>`;
  return [inline(criterion), tests.length ? tests.map(test) : badge("none named", "warn")];
}
