import path from "node:path";
import fs from "fs-extra";
import { messageOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { isOver } from "../run/by-hand.ts";
import { runPlaces, stateHome } from "../run/home.ts";
import { journalFile, readJournal, type StoredJournal } from "../run/journal.ts";
import { isRunning } from "../run/lock.ts";
import { Manifest, manifestOf } from "../run/manifest.ts";
import { openRepository } from "../workspace/repository.ts";

export interface Listing {
  /** Newest first. */
  runs: Manifest[];
  /** Runs whose journal is damaged, or was written by a newer phasekit. */
  unreadable: { id: string; reason: string }[];
}

export interface RunFilter {
  repo?: string;
  workflow?: string;
  /** In milliseconds since the epoch. */
  since?: number;
}

export interface StoredRun extends StoredJournal {
  dir: string;
  worktree: string;
  manifest: Manifest;
}

function storedIds(env: Environment): string[] {
  const folder = path.join(stateHome(env), "runs");
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return names.filter((name) => fs.existsSync(journalFile(path.join(folder, name))));
}

export async function listRuns(env: Environment, { repo, workflow, since = 0 }: RunFilter = {}): Promise<Listing> {
  // The runs of a repository that has since been deleted can still be asked for.
  const root = repo && (fs.existsSync(repo) ? (await openRepository(repo, env)).root : path.resolve(repo));
  const listing: Listing = { runs: [], unreadable: [] };
  for (const id of storedIds(env)) {
    try {
      const { dir } = runPlaces(env, id);
      const running = isRunning(dir);
      const run = asItIsNow(savedManifest(dir) ?? manifestFrom(readJournal(dir)), running);
      const wanted = (!root || run.repo === root) && (!workflow || run.workflow === workflow);
      if (wanted && Date.parse(run.startedAt) >= since) listing.runs.push(run);
    } catch (error) {
      listing.unreadable.push({ id, reason: messageOf(error) });
    }
  }
  listing.runs.sort((a, b) => Date.parse(b.startedAt) - Date.parse(a.startedAt));
  return listing;
}

/** `given` is an id, or the start of just one. Without it, the latest run is meant. */
export async function findRunId(env: Environment, given?: string): Promise<string> {
  const ids = given === undefined ? (await listRuns(env)).runs.slice(0, 1).map(({ id }) => id) : storedIds(env);
  if (given && ids.includes(given)) return given;
  const [id, ...others] = ids.filter((candidate) => candidate.startsWith(given ?? ""));
  if (others.length) throw new UsageError(`"${given}" begins ${others.length + 1} run ids. Give more of the id.`);
  if (id) return id;
  throw new UsageError(
    `There is no run${given ? ` "${given}"` : ""} in ${stateHome(env)}. "phasekit runs" lists them; check PHASEKIT_HOME too.`,
  );
}

export function openStoredRun(env: Environment, id: string): StoredRun {
  const { dir, worktree } = runPlaces(env, id);
  const running = isRunning(dir);
  const stored = readJournal(dir);
  return { ...stored, dir, worktree, manifest: asItIsNow(manifestFrom(stored), running) };
}

/** Phases that were run by hand leave a run open for good, so for those a pull request is the end. */
export function canGoOn({ records, manifest }: StoredRun): boolean {
  const last = records.at(-1);
  return !isOver(records) && !(last?.type === "end" && last.status === "succeeded" && manifest.pullRequest);
}

/** A command, such as `explain`, has no script. It works on a copy of the checkout, and removes that itself. */
export function isCommand({ script, parent, workflow }: StoredRun["header"]): boolean {
  return !script && !parent && workflow !== "by-hand";
}

const manifestFrom = ({ header, records }: StoredJournal) => manifestOf(header, records);

/** Journals run to megabytes. A manifest that was written after the run ended says the same, so a listing reads that. */
function savedManifest(dir: string): Manifest | undefined {
  const file = path.join(dir, "manifest.json");
  const written = fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (written < fs.statSync(journalFile(dir)).mtimeMs) return undefined;
  const saved = Manifest.safeParse(fs.readJsonSync(file, { throws: false })).data;
  return saved?.status === "running" ? undefined : saved;
}

/** Only the lock tells a run that is going on from one that was killed. */
function asItIsNow(manifest: Manifest, running: boolean): Manifest {
  if (running) return { ...manifest, status: "running", reason: undefined };
  if (manifest.status !== "running") return manifest;
  return { ...manifest, status: "interrupted", reason: "Its process was killed, or the machine stopped." };
}
