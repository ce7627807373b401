import type { Finding } from "../artifacts/verdict.ts";

const SEVERITIES: Finding["severity"][] = ["blocker", "tech_debt", "skippable"];
const NEARBY_LINES = 3;

/** The findings of several reviewers as one list, gravest first. Of two that say the same, the graver stays. */
export function mergeFindings(reviews: readonly (readonly Finding[])[]): Finding[] {
  const gravity = ({ finding }: { finding: Finding }) => SEVERITIES.indexOf(finding.severity);
  const all = reviews.flatMap((findings, reviewer) => findings.map((finding) => ({ finding, reviewer })));
  const kept: typeof all = [];
  for (const { finding, reviewer } of all.sort((a, b) => gravity(a) - gravity(b))) {
    // What one reviewer lists twice is two things.
    const twin = kept.find((other) => other.reviewer !== reviewer && saySame(other.finding, finding))?.finding;
    if (!twin) kept.push({ finding: { ...finding }, reviewer });
    else {
      twin.suggestion ??= finding.suggestion;
      if (finding.architectural && finding.severity === twin.severity) twin.architectural = true;
    }
  }
  return kept.map(({ finding }) => finding);
}

/** Losing a finding is worse than showing one twice, so place and words must both agree. */
function saySame(a: Finding, b: Finding): boolean {
  const fileOf = ({ file }: Finding) => file?.replace(/^\.\//, "");
  if (fileOf(a) !== fileOf(b)) return false;
  if (a.line && b.line && Math.abs(a.line - b.line) > NEARBY_LINES) return false;
  const wordsOf = ({ description }: Finding) => new Set(description.toLowerCase().match(/[\p{L}\p{N}_]{3,}/gu));
  const [ours, theirs] = [wordsOf(a), wordsOf(b)];
  const shared = [...ours].filter((word) => theirs.has(word)).length;
  return a.description === b.description || shared / (ours.size + theirs.size - shared) > 0.6;
}
