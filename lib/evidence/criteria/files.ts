// Criteria on which files a change touches, and how much.
import path from "node:path";
import { z } from "zod";
import type { Plan } from "../../artifacts/plan.ts";
import { counted } from "../../base/text.ts";
import { isDoc, isLockFile, isTestFile, matcher } from "../../project/paths.ts";
import { pathsGivenTo, undelivered } from "../undelivered.ts";
import { changesOf, defineCriterion, type Facts, Globs, measured, noneOf, unmeasured } from "./criterion.ts";

const pathsOf = async (facts: Facts) => (await changesOf(facts)).map((change) => change.path);

export const protectedPaths = defineCriterion({
  options: z.strictObject({ paths: Globs.min(1) }),
  measure: async (facts, { paths }) => noneOf((await pathsOf(facts)).filter(matcher(paths)), "protected, and changed"),
});

export const plannedFiles = defineCriterion({
  options: z.strictObject({ except: Globs.default([]) }),
  async measure(facts, { except }) {
    const plan = facts.run.artifact<Plan>("plan");
    if (!plan?.files) return unmeasured("there is no plan");
    const planned = plan.files.map((file) => path.posix.normalize(file.path).replace(/\/$/, ""));
    const inPlan = (file: string) => planned.some((each) => file === each || file.startsWith(`${each}/`));
    const free = [inPlan, isTestFile, isDoc, isLockFile, matcher(except)];
    const stray = (await pathsOf(facts)).filter((file) => !free.some((allows) => allows(file)));
    return stray.length ? noneOf(stray, "not in the plan") : measured(true, "every source file is in the plan");
  },
});

/** Added and removed lines by file, with renames followed. A binary file has no count. */
async function sizesOf({ run, tree }: Facts): Promise<{ file: string; lines?: number }[]> {
  const text = await run.parts.workspace.trees.diff(run.parts.header.baseCommit, tree, ["--numstat", "-z", "-M"]);
  return [...text.matchAll(/(\d+|-)\t(\d+|-)\t(?:\0[^\0]*\0)?([^\0]*)\0/g)].map(([, added, removed, file = ""]) => ({
    file,
    lines: added === "-" ? undefined : Number(added) + Number(removed),
  }));
}

export const diffSize = defineCriterion({
  options: z.strictObject({ max_lines: z.int().min(0).default(1000), max_files: z.int().min(0).default(50) }),
  async measure(facts, { max_lines, max_files }) {
    const sizes = (await sizesOf(facts)).filter(({ file }) => !isLockFile(file));
    const lines = sizes.reduce((sum, size) => sum + (size.lines ?? 0), 0);
    const detail = `${counted(lines, "line")} in ${counted(sizes.length, "file")}, at most ${max_lines} in ${max_files} allowed`;
    return measured(lines <= max_lines && sizes.length <= max_files, detail);
  },
});

export const largeBinaries = defineCriterion({
  options: z.strictObject({ max_kb: z.number().min(0).default(500) }),
  async measure(facts, { max_kb }) {
    const { git } = facts.run.parts.workspace.repository;
    const large: string[] = [];
    for (const { file } of (await sizesOf(facts)).filter(({ lines }) => lines === undefined)) {
      const kb = Number((await git.attempt(["cat-file", "-s", `${facts.tree}:${file}`])) ?? 0) / 1024;
      if (kb > max_kb) large.push(`${file} (${Math.ceil(kb)} KB)`);
    }
    return noneOf(large, `binary and over ${max_kb} KB`);
  },
});

export const ignoredFiles = defineCriterion({
  options: z.strictObject({ except: Globs.default([]) }),
  async measure({ run, tree }, { except }) {
    const written = pathsGivenTo(run, ["write", "edit"]);
    if (!written.length) return unmeasured("no agent has used write or edit");
    const excepted = matcher(except);
    const left = (await undelivered(run, tree, written)).filter((file) => !excepted(file));
    return noneOf(left, "written by an agent, but ignored by git and not delivered");
  },
});
