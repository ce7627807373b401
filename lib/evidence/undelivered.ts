// Files that an agent wrote and git ignores. They are in the worktree, but nobody who checks out the branch has them.
import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { isInside } from "../base/paths.ts";
import { matcher } from "../project/paths.ts";
import { recordsOf } from "../run/records.ts";
import type { Run } from "../run/run.ts";

const Input = z.object({ path: z.string() });

/** The paths in the worktree that agents gave to one of `tools`. */
export function pathsGivenTo(run: Run, tools: readonly string[]): string[] {
  const calls = recordsOf(run.parts.journal.records, "turn").flatMap((turn) => turn.calls);
  const given = calls.flatMap(({ name, input }) => (tools.includes(name) ? pathIn(input) : []));
  const inside = given.map((file) => path.resolve(run.worktree, file)).filter((file) => isInside(run.worktree, file));
  return [...new Set(inside.map((file) => path.relative(run.worktree, file)))];
}

function pathIn(input: string): string[] {
  try {
    return [Input.parse(JSON.parse(input)).path];
  } catch {
    return [];
  }
}

/** Those of `paths` that are files on disk, and not in `tree`. */
export async function undelivered(run: Run, tree: string, paths: readonly string[]): Promise<string[]> {
  const { trees, git } = run.parts.workspace;
  const delivered = new Set(paths.length ? await trees.files(tree) : []);
  const left = paths.filter((file) => file && !delivered.has(file) && fs.existsSync(path.join(run.worktree, file)));
  if (!left.length) return [];
  // Git follows no link, so what it lists is really in the worktree.
  const untracked = await git.fields(["ls-files", "-z", "--others", "--", ...left.map((file) => `:(literal)${file}`)]);
  return untracked.filter((file) => left.includes(file));
}

/** Runs `task` with such files set aside, so that no test passes on their account. Returns which they were. */
export async function withoutUndelivered<T>(
  run: Run,
  tree: string,
  task: () => Promise<T>,
): Promise<{ result: T; hidden: string[] }> {
  const aside = path.join(run.parts.workspace.stateDir, "undelivered");
  const putBack = async () => {
    if (!fs.existsSync(aside)) return;
    await fs.copy(aside, run.worktree);
    await fs.remove(aside);
  };
  // A kill may have left some aside.
  await putBack();
  const isCopied = matcher(run.parts.settings.copy ?? []);
  const written = pathsGivenTo(run, ["write"]).filter((file) => !isCopied(file));
  const hidden = await undelivered(run, tree, written);
  try {
    for (const file of hidden) await fs.move(path.join(run.worktree, file), path.join(aside, file));
    return { result: await task(), hidden };
  } finally {
    await putBack();
  }
}
