import path from "node:path";
import fs from "fs-extra";
import { Stop } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import type { Environment } from "../base/secrets.ts";
import { diffOf } from "../history/change.ts";
import { openStoredRun } from "../history/stored.ts";
import { runPage } from "../report/html/run-page.ts";
import type { Loops, Manifest } from "../run/manifest.ts";
import type { RunOptions } from "../run/options.ts";
import { lastCheckpoint, type Run } from "../run/run.ts";
import type { Supervisor } from "../run/supervisor.ts";
import type { Usage } from "../run/usage.ts";
import type { Definition } from "../workflow/definition.ts";
import { execute } from "../workflow/execute.ts";
import { withScratch } from "../workflow/throwaway.ts";
import type { Repository } from "../workspace/repository.ts";
import { type Case, copyUpTo, fetchCommit } from "./cases.ts";
import type { Exam } from "./exam.ts";

/** One side of a comparison. */
export interface Variant {
  name: string;
  definition: Definition;
  options: RunOptions;
}

/** What every attempt of an eval shares. */
export interface Setting {
  source: Repository;
  env: Environment;
  /** The eval's budget, and what it hides. */
  supervisor: Supervisor;
  /** Where the reports go. */
  dir: string;
}

export interface Attempt {
  variant: string;
  /** `falsely-green`: the run succeeded, and the commit's tests say that it should not have. */
  outcome: "solved" | "falsely-green" | "gave-up";
  status: Manifest["status"];
  reason?: string;
  /** The first few of the commit's tests that it fails. */
  failing: string[];
  loops: Loops;
  usage: Usage;
  /** The run's HTML report. */
  report: string;
}

const MAX_FAILING = 20;

/** A repository in `folder` with the history up to `commit`, and the ignored files that `--copy` names. */
export async function copyFor(setting: Setting, commit: string, folder: string, patterns: readonly string[] = []) {
  const { source, env } = setting;
  const repo = path.join(folder, path.basename(source.root));
  const git = await copyUpTo(source, commit, repo, env);
  for (const pattern of patterns) {
    for (const file of await source.git.fields(["ls-files", "-z", "--others", "--", `:(glob)${pattern}`]))
      await fs.copy(path.join(source.root, file), path.join(repo, file), { overwrite: false, dereference: true });
  }
  return git;
}

/** Runs the workflow on the parent. Its repository, state, lessons and caches are its own, and go when it ends. */
export function attempt(setting: Setting, variant: Variant, task: Case, examiner: Run, exam: Exam): Promise<Attempt> {
  return withScratch(setting.env, async (folder) => {
    const copy = await copyFor(setting, task.parent, path.join(folder, "copy"), variant.options.copy);
    const env = { ...setting.env, PHASEKIT_HOME: path.join(folder, "state") };
    const { id } = await execute(variant.definition, {
      ...variant.options,
      request: task.message,
      repo: copy.dir,
      env,
      supervisor: setting.supervisor,
    });
    const run = openStoredRun(env, id);
    const { status, reason, loops, usage } = run.manifest;
    const report = path.join(setting.dir, `${task.commit.slice(0, 10)}-${variant.name}.html`);
    writeAtomic(report, runPage(run, { diff: await diffOf(run, env) }), 0o600);
    // Neither says anything about the variant, and the next attempt would meet the same.
    if (status === "failed" || status === "interrupted") throw new Stop(status, reason ?? status);
    const known = { variant: variant.name, status, reason, loops, usage, report };
    if (status !== "succeeded") return { ...known, outcome: "gave-up", failing: [] };

    const work = lastCheckpoint(run.records);
    await fetchCommit(examiner.parts.workspace.repository.git, copy.dir, work, ["--depth=1"]);
    const failing = (await exam(work)).slice(0, MAX_FAILING);
    return { ...known, outcome: failing.length ? "falsely-green" : "solved", failing };
  });
}
