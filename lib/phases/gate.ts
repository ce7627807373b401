import type { GateResult } from "../artifacts/gate.ts";
import { paragraphs } from "../base/text.ts";
import { blocking, describeBlocking, describeWarnings, factsOn, type Gate, loadGates } from "../evidence/gates.ts";
import type { Problem } from "../run/problem.ts";
import type { Run } from "../run/run.ts";

export interface GateVerdict extends Problem {
  /** Whether no blocker failed. */
  ok: boolean;
  gates: GateResult[];
}

/** Judges the worktree by `gates`, as a step. What comes back can go to `fix` or `escalate`. */
export function gate(run: Run, gates: Gate | readonly Gate[]): Promise<GateVerdict> {
  const work = async (): Promise<GateVerdict> => {
    const results = await loadGates(run, [gates].flat())(factsOn(run, await run.tree()));
    const failed = blocking(results).map((result) => `${result.gate} (${result.check})`);
    const summary = failed.length ? `Failed: ${failed.join(", ")}` : "No blocker failed";
    return { ok: !failed.length, summary, details: describeBlocking(results), gates: results };
  };
  const markdown = (verdict: GateVerdict) =>
    paragraphs(verdict.summary, verdict.details, describeWarnings(verdict.gates));
  return run.step("gate", work, { access: "run", artifact: "gate", markdown });
}
