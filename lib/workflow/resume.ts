import path from "node:path";
import { UsageError } from "../base/errors.ts";
import { connectForge, detectForge } from "../forges/forges.ts";
import { BY_HAND, isOver, standing } from "../run/by-hand.ts";
import { runPlaces } from "../run/home.ts";
import { hasJournal, Journal, readJournal, type StoredJournal } from "../run/journal.ts";
import { lockRun } from "../run/lock.ts";
import { mergeSettings, type RunOptions, type Settings } from "../run/options.ts";
import { checkShareable } from "../run/portable.ts";
import { type JournalRecord, recordsOf } from "../run/records.ts";
import type { Reopening } from "../run/supervisor.ts";
import { openRepository } from "../workspace/repository.ts";
import { adopt } from "./adopt.ts";
import { type Call, preflight, projectAt } from "./preflight.ts";
import type { Opened } from "./session.ts";
import { StateRemote } from "./state-remote.ts";

/**
 * Takes a stored run's lock and opens it to go on. One that is over comes back as it is stored.
 * Returns nothing when the run is yet to be started.
 */
export async function reopenRun(call: Call): Promise<Opened | StoredJournal | undefined> {
  const { options, env } = call;
  const id = options.resume ?? options.id;
  if (id === undefined) return undefined;
  if (options.approve && options.reject) throw new UsageError("Pass --approve or --reject, not both.");
  const { dir } = runPlaces(env, id);
  const shared = await fetchState(call, id, dir);
  if (!shared?.fetched && !hasJournal(dir)) {
    if (options.resume === undefined) {
      await options.supervisor?.beforeStart?.();
      return undefined;
    }
    const cure = shared ? "Check --state-remote too." : "For a run of another machine, pass --state-remote.";
    throw new UsageError(`There is no run ${id} in ${dir}. "phasekit runs" lists them; check PHASEKIT_HOME. ${cure}`);
  }
  const unlock = lockRun(dir);
  try {
    if (shared?.fetched) await adopt(call, shared.repository, id, shared.fetched);
    const stored = readJournal(dir);
    const reopening = reopeningOf(call, stored.records);
    if (reopening) return { ...(await open(call, stored, reopening)), unlock, remote: shared?.remote };
    unlock();
    return stored;
  } catch (error) {
    unlock();
    throw error;
  }
}

/** Asks the run's state remote, if it has one: another machine may have begun the run, or gone on with it. */
async function fetchState({ definition, options, env, signal }: Call, id: string, dir: string) {
  const local = hasJournal(dir) ? readJournal(dir) : undefined;
  const settings = local && recordsOf(local.records, "run", "resume").at(-1)?.settings;
  const name = options.stateRemote ?? settings?.stateRemote;
  if (name === undefined || (local && isOver(local.records, definition.byHand))) return undefined;
  checkShareable({ stateRemote: name }, "the run's journal");
  const repository = await openRepository(options.repo ?? local?.header.repo ?? ".", env);
  const surroundings = { origin: repository.origin, env, signal };
  // Only its credentials are wanted here. Whether the run needs this forge is checked once its settings are known.
  const forge = await connectForge(options.forge ?? settings?.forge ?? detectForge(surroundings), surroundings).catch(
    () => undefined,
  );
  const remote = new StateRemote({ git: repository.git, remote: name, id, dir, env, gitEnv: forge?.gitEnv });
  return { repository, remote, fetched: await remote.fetch() };
}

function reopeningOf({ definition, options }: Call, records: readonly JournalRecord[]): Reopening | undefined {
  if (isOver(records, definition.byHand)) return undefined;
  if (options.supervisor?.reopen) return options.supervisor.reopen(standing(records));
  const note = options.note?.trim() || undefined;
  if (options.approve) return { note, decision: "approve" };
  return { note, decision: options.reject ? "reject" : undefined };
}

async function open(call: Call, stored: StoredJournal, reopening: Reopening): Promise<Omit<Opened, "unlock">> {
  const { definition, options, env, secrets } = call;
  const { header, records } = stored;
  if (options.resume) checkSameWork(stored, options);
  if (options.resume && !definition.byHand) checkSameScript(stored, definition.name);
  const repository = await openRepository(options.repo ?? header.repo, env);
  if ((await repository.git.attempt(["cat-file", "-e", header.baseCommit])) === undefined) {
    throw new UsageError(`Run ${header.id} belongs to ${header.repo}, not ${repository.root}. Check --repo.`);
  }
  const sessions = recordsOf(records, "run", "resume");
  const before = sessions.at(-1) ?? header;
  const checked = await preflight(call, repository, mergeSettings(before.settings, options));
  const { settings } = checked;
  // The settings of earlier sessions are in the journal, and would be pushed too.
  if (settings.stateRemote)
    for (const each of [...sessions, checked]) checkShareable(each.settings, "the state remote");
  const project =
    commandsOf(settings) === commandsOf(before.settings)
      ? before.project
      : await projectAt(call, checked, header.baseCommit);
  const journal = new Journal(runPlaces(env, header.id).dir, secrets, stored);
  journal.append({ type: "resume", ...reopening, settings, project, script: definition.file });
  return { ...checked, header, journal, project, resumed: true };
}

function commandsOf({ setupCommand, testCommand, lintCommand, typecheckCommand }: Settings): string {
  return JSON.stringify([setupCommand, testCommand, lintCommand, typecheckCommand]);
}

/** Another script would go past the checkpoint that the run waits at. */
function checkSameScript({ header, records }: StoredJournal, name: string): void {
  const { id, parent } = header;
  // A run that began by hand belongs to the first script that went on with it.
  const script = recordsOf(records, "resume").find((session) => session.script)?.script;
  const workflow = header.workflow === BY_HAND && script ? path.parse(script).name : header.workflow;
  if (parent) throw new UsageError(`Run ${id} is a task of run ${parent}. Resume that one: it passes your note on.`);
  if (workflow !== name && workflow !== BY_HAND)
    throw new UsageError(`Run ${id} belongs to the workflow ${workflow}, not ${name}. Resume it with that one.`);
}

/** The command that started a run may be given again with `--resume`, but the work cannot change under it. */
function checkSameWork({ header }: StoredJournal, { request, base, type }: RunOptions): void {
  const differs = (given: string | undefined, stored: string | undefined) =>
    given !== undefined && given.trim() !== stored;
  // For a run on an existing change, the argument was a branch or a number.
  const otherRequest = !header.request.change && differs(request, header.request.text);
  if (otherRequest || differs(base, header.base) || differs(type, header.request.type)) {
    throw new UsageError(
      `Run ${header.id} keeps the request, base and type that it began with. Add to them with --note, or start a new run.`,
    );
  }
}
