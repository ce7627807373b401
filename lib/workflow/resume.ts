import { UsageError } from "../base/errors.ts";
import { runPlaces } from "../run/home.ts";
import { hasJournal, Journal, readJournal, type StoredJournal } from "../run/journal.ts";
import { lockRun } from "../run/lock.ts";
import { mergeSettings, type RunOptions, type Settings } from "../run/options.ts";
import { recordsOf } from "../run/records.ts";
import { openRepository } from "../workspace/repository.ts";
import { type Call, preflight, projectAt } from "./preflight.ts";
import type { Opened } from "./session.ts";

/** Takes a stored run's lock and opens it to go on. One that is over comes back as it is stored. */
export async function resumeRun(call: Call, id: string): Promise<Opened | StoredJournal> {
  const { definition, options, env, secrets } = call;
  const { dir } = runPlaces(env, id);
  if (!hasJournal(dir))
    throw new UsageError(`There is no run ${id} in ${dir}. "phasekit runs" lists them; check PHASEKIT_HOME too.`);
  if (options.approve && options.reject) throw new UsageError("Pass --approve or --reject, not both.");
  const unlock = lockRun(dir);
  try {
    const stored = readJournal(dir);
    const { header, records } = stored;
    const last = records.at(-1);
    if (last?.type === "end" && (last.status === "succeeded" || last.closed)) {
      unlock();
      return stored;
    }
    if (options.resume) checkSameWork(stored, options);
    const repository = await openRepository(options.repo ?? header.repo, env);
    if ((await repository.git.attempt(["cat-file", "-e", header.baseCommit])) === undefined) {
      throw new UsageError(`Run ${id} belongs to ${header.repo}, not ${repository.root}. Check --repo.`);
    }
    const before = recordsOf(records, "run", "resume").at(-1) ?? header;
    const checked = await preflight(call, repository, mergeSettings(before.settings, options));
    const { settings } = checked;
    const project =
      commandsOf(settings) === commandsOf(before.settings)
        ? before.project
        : await projectAt(call, checked, header.baseCommit);
    const journal = new Journal(dir, secrets, stored);
    const decision = options.approve ? "approve" : options.reject ? "reject" : undefined;
    journal.append({
      type: "resume",
      note: options.note?.trim() || undefined,
      decision,
      settings,
      project,
      script: definition.file,
    });
    return { ...checked, header, journal, project, unlock, resumed: true };
  } catch (error) {
    unlock();
    throw error;
  }
}

function commandsOf({ setupCommand, testCommand, lintCommand, typecheckCommand }: Settings): string {
  return JSON.stringify([setupCommand, testCommand, lintCommand, typecheckCommand]);
}

/** The command that started a run may be given again with `--resume`, but the work cannot change under it. */
function checkSameWork({ header }: StoredJournal, { request, base, type }: RunOptions): void {
  const differs = (given: string | undefined, stored: string | undefined) =>
    given !== undefined && given.trim() !== stored;
  if (differs(request, header.request.text) || differs(base, header.base) || differs(type, header.request.type)) {
    throw new UsageError(
      `Run ${header.id} keeps the request, base and type that it began with. Add to them with --note, or start a new run.`,
    );
  }
}
