import path from "node:path";
import fs from "fs-extra";
import { fieldOf, UsageError } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { runPlaces } from "../run/home.ts";
import { hasJournal, journalFile, readJournal, type StoredJournal } from "../run/journal.ts";
import { mergeSettings } from "../run/options.ts";
import { confined, within } from "../run/portable.ts";
import { type JournalRecord, type RecordOf, recordsOf } from "../run/records.ts";
import { writeViews } from "../run/views.ts";
import { type Repository, runRef } from "../workspace/repository.ts";
import type { Call } from "./preflight.ts";
import { excludesFile, type Fetched, ObjectId, State } from "./state-remote.ts";

/**
 * Makes a fetched state the local one, unless the local journal already holds all of it. Call it with the
 * run's lock. What it replaces is moved to `superseded/`, since a person may have edited that worktree.
 */
export async function adopt(call: Call, repository: Repository, id: string, fetched: Fetched): Promise<void> {
  const { dir, worktree } = runPlaces(call.env, id);
  const { header, records, state } = await parse(dir, fetched);
  checkOwnNames(id, header, records, state);
  const local = hasJournal(dir) ? readJournal(dir).records : [];
  if (records.every((record, index) => identity(record) === identity(local[index]))) return;

  relocate(call, { root: repository.root, stateRemote: fetched.remote }, header, records);
  const aside = path.join(dir, "superseded");
  if (local.length) await fs.copy(journalFile(dir), journalFile(aside));
  if (fs.existsSync(worktree)) await fs.move(worktree, path.join(aside, "worktree"), { overwrite: true });
  const input = Object.entries(state.refs).map(([name, commit]) => `update ${name} ${commit}\n`);
  await repository.git.text(["update-ref", "--stdin"], { input: input.join("") });
  if (state.excludes) writeAtomic(excludesFile(dir), state.excludes);
  // Last, so that an adoption that is cut short is done again.
  writeAtomic(journalFile(dir), records.map((record) => `${JSON.stringify(record)}\n`).join(""), 0o600);
  writeViews(dir, header, records);
}

async function parse(dir: string, files: Fetched): Promise<StoredJournal & { state: State }> {
  const draft = path.join(dir, "fetched");
  try {
    writeAtomic(journalFile(draft), files.journal);
    writeAtomic(path.join(draft, "state.json"), files.state);
    const state = State.safeParse(await fs.readJson(path.join(draft, "state.json"), { throws: false })).data;
    if (state) return { ...readJournal(draft), state };
    throw new UsageError(
      `The remote state of run ${path.basename(dir)} is damaged, or from a newer phasekit. Upgrade, or start a new run.`,
    );
  } finally {
    await fs.remove(draft);
  }
}

/** Whoever can push to the remote wrote this state. It must not move, or deliver to, any branch but the run's own. */
function checkOwnNames(id: string, header: RecordOf<"run">, records: JournalRecord[], { refs }: State): void {
  const own = (name: string) =>
    /^[\w/-]+$/.test(name) && (name.startsWith(runRef(id, "")) || name === `refs/heads/${header.branch}`);
  const commits = [header.baseCommit, ...records.flatMap((record) => fieldOf(record, "commit") ?? [])];
  const sound =
    header.id === id &&
    new RegExp(`^phasekit[/-][\\w-]+-${id}$`).test(header.branch) &&
    !header.base.startsWith("-") &&
    Object.keys(refs).every(own) &&
    commits.every((commit) => ObjectId.safeParse(commit).success);
  if (!sound) throw new UsageError(`The remote state of run ${id} names refs that are not its own. Start a new run.`);
}

/** The records that hold paths differ between machines, and are known by their time. */
function identity(record?: JournalRecord): unknown {
  return record && "settings" in record ? record.at : JSON.stringify(record);
}

/** Points the paths inside the other machine's clone at this one. No other path is taken on trust. */
function relocate(
  { options, emit }: Call,
  { root, stateRemote }: { root: string; stateRemote: string },
  header: RecordOf<"run">,
  records: JournalRecord[],
): void {
  const here = (file?: string) => {
    const relative = file && within(header.repo, file);
    return relative ? path.join(root, relative) : undefined;
  };
  const sessions = recordsOf(records, "run", "resume");
  const last = (sessions.at(-1) ?? header).settings;
  if (last.layer && !here(last.layer) && !options.layer)
    throw new UsageError(
      `Run ${header.id} uses the layer ${last.layer}, outside the repository. Pass it with --layer.`,
    );
  const given = confined(mergeSettings({}, options)).withheld;
  const withheld = confined(last).withheld.filter((flag) => !given.includes(flag));
  if (withheld.length) {
    const text = `Fetched state cannot set ${withheld.join(" or ")}. That applies only when it is given on this machine.`;
    emit({ type: "notice", level: "warning", text });
  }
  for (const session of sessions) {
    const { settings } = confined(session.settings);
    const layer = here(settings.layer) ?? (options.layer && path.resolve(options.layer));
    session.settings = { ...settings, layer, stateRemote };
    session.script = here(session.script);
  }
  header.repo = root;
}
