import { extname } from "node:path";
import { type CoverageSummary, listed } from "../artifacts/evidence.ts";
import type { Run } from "../run/run.ts";
import { mergeCoverage } from "./coverage/coverage.ts";
import { type Hunk, placeOf, sourceHunks } from "./hunks.ts";
import type { Coverage, SuiteRun } from "./results.ts";

/** Nothing when no suite measures coverage. */
export async function summariseCoverage(
  run: Run,
  tree: string,
  suites: readonly SuiteRun[],
): Promise<CoverageSummary | undefined> {
  const merged = mergeCoverage(suites.map(({ coverage }) => coverage));
  return merged && coverageOf(merged, await sourceHunks(run, tree));
}

export function coverageOf(coverage: Coverage, hunks: readonly Hunk[]): CoverageSummary {
  const files = new Map(Object.entries(coverage));
  const total = { covered: 0, executable: 0 };
  for (const { hit, missed } of files.values()) {
    total.covered += hit.length;
    total.executable += hit.length + missed.length;
  }
  const changed = { covered: 0, executable: 0 };
  const uncovered: string[] = [];
  for (const { path, line, added } of hunks) {
    const within = (lines: number[] = []) => lines.filter((each) => each >= line && each < line + added.length);
    const [hit, missed] = [within(files.get(path)?.hit), within(files.get(path)?.missed)];
    changed.covered += hit.length;
    changed.executable += hit.length + missed.length;
    let from = 0;
    for (const [index, each] of missed.entries()) {
      if (missed[index - 1] !== each - 1) from = each;
      if (missed[index + 1] !== each + 1) uncovered.push(placeOf(path, from, each));
    }
  }
  const kinds = new Set([...files.keys()].map((file) => extname(file)));
  const unreported = hunks.filter(({ path, added }) => added.length && !files.has(path) && kinds.has(extname(path)));
  return {
    total,
    changed,
    uncovered: listed(uncovered),
    unreported: listed([...new Set(unreported.map(({ path }) => path))]),
  };
}
