import path from "node:path";
import type { Project } from "../project/project.ts";
import { runPlaces, stateHome } from "../run/home.ts";
import type { Journal } from "../run/journal.ts";
import type { RecordOf } from "../run/records.ts";
import { lastCheckpoint, Run } from "../run/run.ts";
import { writeViews } from "../run/views.ts";
import { Shell } from "../workspace/shell.ts";
import { openWorktree } from "../workspace/worktree.ts";
import type { Call, Checked } from "./preflight.ts";

/** A run whose lock we hold and whose journal is open. */
export interface Opened extends Checked {
  header: RecordOf<"run">;
  journal: Journal;
  project: Project;
  resumed: boolean;
  unlock(): void;
}

/** Gives an opened run its worktree and its shell. */
export async function openSession(call: Call, opened: Opened): Promise<Run> {
  const { env, secrets, signal, emit, options } = call;
  const { header, journal, repository, settings, sandbox, project, layer, forge } = opened;
  const { dir, worktree, tmp } = runPlaces(env, header.id);
  const { workspace, built } = await openWorktree({
    ...{ repository, env, id: header.id, path: worktree, stateDir: path.join(dir, "workspace") },
    ...{ branch: header.branch, start: header.baseCommit, checkpoint: lastCheckpoint(journal.records) },
  });
  const shell = new Shell({
    ...{ sandbox, secrets, signal, worktree, tmp, gitDir: repository.gitDir },
    cache: path.join(stateHome(env), "cache"),
    hidden: [path.dirname(dir), ...(options.supervisor?.hidden ?? [])],
    network: settings.network !== "off",
    passEnv: settings.passEnv ?? [],
    logDir: path.join(dir, "logs"),
  });
  const changed = async ({ type, key }: RecordOf<"begin" | "done">) => {
    if (type === "done") await journal.flush();
    if (type === "done" || !key.includes("/")) writeViews(dir, header, journal.records, key);
  };
  const run = new Run({
    ...{ header, dir, settings, project, journal, workspace, shell, layer, forge, env, secrets, signal, emit, changed },
    rebuilt: built && opened.resumed,
    supervisor: options.supervisor ?? {},
    ask: options.ask,
  });
  if (opened.resumed && built) run.log("The worktree was missing, and is rebuilt from the last checkpoint.");
  if (opened.resumed && !built) await saveEdits(run);
  return run;
}

/** Records what has changed in the worktree outside any finished step, such as a person's edits. */
export async function saveEdits(run: Run): Promise<void> {
  const { journal } = run.parts;
  const commit = await run.checkpoint();
  if (commit !== lastCheckpoint(journal.records)) journal.append({ type: "checkpoint", commit });
}
