import type { GateResult } from "../artifacts/gate.ts";
import { fieldOf } from "../base/errors.ts";
import { cell, table, unlinked } from "../base/markdown.ts";
import { fenced, paragraphs, truncate } from "../base/text.ts";
import type { Run } from "../run/run.ts";

/** The latest judgement of each gate, whichever phase made it. */
export function gatesOf(run: Run): GateResult[] {
  const latest = new Map<string, GateResult[]>();
  for (const { artifact, result } of run.steps.history) {
    if (artifact?.name === "rewind") latest.clear();
    if (!["test", "review", "document", "gate", "readiness"].includes(artifact?.name ?? "")) continue;
    const results = (Array.isArray(result) ? result : (fieldOf(result, "gates") ?? [])) as GateResult[];
    for (const { gate } of results)
      latest.set(
        gate,
        results.filter((other) => other.gate === gate),
      );
  }
  return [...latest.values()].flat();
}

/** Failures come first, so that they are the last to be cut. Their output follows the table. */
export function gatesTable(results: readonly GateResult[], rows: number, logChars: number): string {
  const outcome = ({ status, severity }: GateResult) =>
    status === "failed" ? `**failed** (${severity})` : status.replace("-", " ");
  const failed = results.filter(({ status }) => status === "failed");
  const shown = [...failed, ...results.filter(({ status }) => status !== "failed")].slice(0, rows + 25);
  const row = (result: GateResult) => {
    const [first = ""] = result.detail.split("\n");
    return [cell(result.gate, 60), result.check, outcome(result), cell(first, 200 + rows * 4)];
  };
  const logs = failed.flatMap(({ gate, check, detail }) => {
    const log = detail.split("\n").slice(1).join("\n").trim();
    return log && logChars
      ? paragraphs(`Output of ${cell(gate)}, ${check}:`, fenced(unlinked(truncate(log, logChars))))
      : [];
  });
  return paragraphs(
    table(["Gate", "Criterion", "Result", "Detail"], shown.map(row)),
    results.length > shown.length && `… and ${results.length - shown.length} more`,
    ...logs,
  );
}
