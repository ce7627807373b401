import type { Plan } from "../artifacts/plan.ts";
import { counted } from "../base/text.ts";
import { isLockFile, matcher } from "../project/paths.ts";
import type { Run } from "../run/run.ts";

/** What makes a change high-risk, beside the plan saying so. */
export interface RiskRule {
  /** Globs. Any change to such a file counts. */
  paths?: string[];
  /** More added and removed lines than this, lock files aside. */
  lines?: number;
}

const MAX_FILES_NAMED = 10;

/** Why the run's change, up to `tree`, is high-risk. A plan can raise the risk, but never lower it. */
export async function risksOf(run: Run, tree: string, { paths = [], lines }: RiskRule): Promise<string[]> {
  const { workspace, header } = run.parts;
  const stats = await workspace.trees.diff(header.baseCommit, tree, ["--numstat", "--no-renames", "-z"]);
  const files = [...stats.matchAll(/([\d-]+)\t([\d-]+)\t([^\0]+)/g)].map(([, added, removed, path = ""]) => ({
    path,
    // A binary file has dashes for counts.
    size: isLockFile(path) ? 0 : Number(added) + Number(removed) || 0,
  }));
  const size = files.reduce((sum, file) => sum + file.size, 0);
  const isRisky = matcher(paths.map((glob) => glob.toLowerCase()));
  const risky = files.filter(({ path }) => isRisky(path.toLowerCase())).slice(0, MAX_FILES_NAMED);

  const reasons = risky.map(({ path }) => `It changes ${path}.`);
  if (lines !== undefined && size > lines) reasons.push(`It changes ${counted(size, "line")}, more than ${lines}.`);
  if (run.artifact<Plan>("plan")?.risk === "high") reasons.push("The plan rates it as high-risk.");
  return reasons;
}
