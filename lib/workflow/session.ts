import path from "node:path";
import type { Project } from "../project/project.ts";
import { runPlaces, stateHome } from "../run/home.ts";
import type { Journal } from "../run/journal.ts";
import { checkShareable } from "../run/portable.ts";
import type { RecordOf } from "../run/records.ts";
import { lastCheckpoint, Run } from "../run/run.ts";
import { writeViews } from "../run/views.ts";
import { Shell } from "../workspace/shell.ts";
import { openWorktree } from "../workspace/worktree.ts";
import type { Call, Checked } from "./preflight.ts";
import { StateRemote } from "./state-remote.ts";

/** A run whose lock we hold and whose journal is open. */
export interface Opened extends Checked {
  header: RecordOf<"run">;
  journal: Journal;
  project: Project;
  resumed: boolean;
  unlock(): void;
  /** With `--state-remote`. */
  remote?: StateRemote;
}

/** Gives an opened run its worktree and its shell. */
export async function openSession(call: Call, opened: Opened): Promise<Run> {
  const { env, secrets, signal, emit, options } = call;
  const { header, journal, repository, settings, sandbox, project, layer, forge } = opened;
  const { dir, worktree, tmp } = runPlaces(env, header.id);
  await claim(call, opened);
  const { workspace, built } = await openWorktree({
    ...{ repository, env, id: header.id, path: worktree, stateDir: path.join(dir, "workspace") },
    ...{ branch: header.branch, start: header.baseCommit, checkpoint: lastCheckpoint(journal.records) },
    detached: Boolean(header.request.change || call.definition.fromCheckout),
    warn: (text) => emit({ type: "notice", level: "warning", text }),
  });
  const shell = new Shell({
    ...{ sandbox, secrets, signal, env, worktree, tmp },
    ...{ gitDir: repository.gitDir, checkout: repository.root, state: stateHome(env) },
    hidden: options.supervisor?.hidden ?? [],
    network: settings.network !== "off",
    passEnv: settings.passEnv ?? [],
    logDir: path.join(dir, "logs"),
  });
  const changed = async ({ type, key }: RecordOf<"begin" | "done">) => {
    if (type === "done") await journal.flush();
    if (type === "done" || !key.includes("/")) writeViews(dir, header, journal.records, key);
    if (type === "done") await share(call, opened);
  };
  const run = new Run({
    ...{ header, dir, settings, project, journal, workspace, shell, layer, forge, env, secrets, signal, emit, changed },
    rebuilt: built && opened.resumed,
    workflow: call.definition,
    // A push that goes through shows that no other machine has the run.
    supervisor: { ...options.supervisor, ...(opened.remote && { beforeDelivery: () => share(call, opened) }) },
    ask: options.ask,
  });
  if (opened.resumed && built) run.log("The worktree was missing, and is rebuilt from the last checkpoint.");
  if (opened.resumed && !built) await saveEdits(run);
  return run;
}

/** The first push of a session makes the run this machine's: the one that had it can push no more. */
async function claim(call: Call, opened: Opened): Promise<void> {
  const { env } = call;
  const { header, settings, repository, forge } = opened;
  if (settings.stateRemote === undefined) return;
  checkShareable(settings, "the state remote");
  opened.remote ??= new StateRemote({
    ...{ git: repository.git, remote: settings.stateRemote, id: header.id },
    ...{ dir: runPlaces(env, header.id).dir, env, gitEnv: forge.gitEnv },
  });
  await share(call, opened);
}

async function share({ options }: Call, { header, remote }: Opened): Promise<void> {
  if (!remote) return;
  await options.supervisor?.beforeDelivery?.();
  await remote.push(header.branch);
}

/** Stores the session's last record everywhere that the run is kept. */
export async function closeSession(call: Call, opened: Opened): Promise<void> {
  const { header, journal } = opened;
  await journal.flush();
  writeViews(runPlaces(call.env, header.id).dir, header, journal.records);
  await share(call, opened);
}

/** Records what has changed in the worktree outside any finished step, such as a person's edits. */
export async function saveEdits(run: Run): Promise<void> {
  const { journal } = run.parts;
  const commit = await run.checkpoint();
  if (commit !== lastCheckpoint(journal.records)) journal.append({ type: "checkpoint", commit });
}
