import path from "node:path";
import { counted, oneLine, paragraphs } from "../base/text.ts";
import type { Attempt } from "../eval/attempt.ts";
import type { Evaluation } from "../eval/evaluate.ts";
import { formatCost } from "../run/usage.ts";
import { columns } from "./figures.ts";

const loopsOf = ({ loops }: Attempt) => loops.test + loops.review + loops.other + loops.rebuild;

export function describeEvaluation({ variants, cases, skipped, reason, usage }: Evaluation): string {
  const sides = variants.map((_, index) => cases.flatMap(({ attempts }) => attempts[index] ?? []));
  const sum = (side: Attempt[], amount: (tried: Attempt) => number) =>
    side.reduce((total, tried) => total + amount(tried), 0);
  const share = (outcome: Attempt["outcome"]) =>
    sides.map((side) => `${side.filter((tried) => tried.outcome === outcome).length} of ${side.length}`);
  const cost = (side: Attempt[]) =>
    formatCost(
      side.some((tried) => tried.usage.costUsd === null) ? null : sum(side, (tried) => tried.usage.costUsd ?? 0),
    );
  const names = variants.map(({ name }) => name);
  const totals = [
    ["", ...names],
    ["Models", ...variants.map(({ models }) => models.join(", "))],
    ["Layer", ...variants.map(({ layer }) => path.relative(".", layer) || ".")],
    ["Solved", ...share("solved")],
    ["Falsely green", ...share("falsely-green")],
    ["Gave up", ...share("gave-up")],
    ["Loops", ...sides.map((side) => String(sum(side, loopsOf)))],
    ["Cost", ...sides.map(cost)],
  ];
  const commits = cases.map(({ commit, subject, attempts }) => [
    `${commit.slice(0, 7)} ${oneLine(subject, 40)}`,
    ...attempts.map(
      (tried) => `${tried.outcome}, ${counted(loopsOf(tried), "loop")}, ${formatCost(tried.usage.costUsd)}`,
    ),
  ]);
  const report = cases[0]?.attempts[0]?.report;
  return paragraphs(
    cases.length > 0 && paragraphs(columns([["Commit", ...names], ...commits]), columns(totals)),
    reason && `Stopped early: ${reason}`,
    `${counted(cases.length, "commit")} graded and ${skipped.length} skipped, for ${formatCost(usage.costUsd)} in all.`,
    report && `Each run's report is in ${path.dirname(report)}`,
  );
}
