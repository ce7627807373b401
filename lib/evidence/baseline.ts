import path from "node:path";
import fs from "fs-extra";
import { Fault } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { counted, digest, fenced, truncate } from "../base/text.ts";
import { type Level, type Suite, suitesUpTo } from "../project/project.ts";
import { stateHome } from "../run/home.ts";
import { recordsOf } from "../run/records.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";
import { casesOf, type SuiteRun } from "./results.ts";
import { ensureSetup } from "./setup.ts";
import { runSuites } from "./suites.ts";
import type { Base } from "./trials.ts";

const HOUR_MS = 3_600_000;
/** A failure may be the machine's, and would go on excusing its test after the machine was mended. */
const SHARED_MS = { passing: 24 * HOUR_MS, failing: HOUR_MS };
const MISSING_PACKAGE =
  /(?:Cannot find (?:package|module) '|No module named '?|no required module provides package )([\w@][\w@/.-]*)/;

interface Shared {
  result: SuiteRun;
  /** What the suite leaves in the worktree. An agent that runs it leaves the same, and must not deliver it. */
  leftovers: string[];
}

const started = new WeakMap<Run, Map<string, Promise<Base>>>();

/**
 * The suites up to `level` on the untouched base. What fails there is not the builder's fault.
 * The first call starts it, so a phase can have it made while its agent works.
 */
export async function baseline(run: Run, level?: Level): Promise<Base[]> {
  const known = started.get(run) ?? new Map<string, Promise<Base>>();
  started.set(run, known);
  const bases: Base[] = [];
  for (const suite of suitesUpTo(run.parts.project, level)) {
    const base = known.get(suite.command) ?? establish(run, suite);
    known.set(suite.command, base);
    bases.push(await base);
  }
  return bases;
}

async function establish(run: Run, suite: Suite): Promise<Base> {
  const { header, project, settings, shell } = run.parts;
  const surroundings = [settings.copy, settings.passEnv, settings.network, shell.sandbox.name, process.version];
  const name = `${digest(JSON.stringify([header.baseCommit, project.setup, suite.command, surroundings]), 32)}.json`;
  const own = path.join(run.dir, "reports", `base-${name}`);
  const load = async (): Promise<SuiteRun> => {
    const kept = await fs.readJson(own).catch(() => undefined);
    if (kept) return kept;
    const result = await obtain(run, suite, path.join(stateHome(run.parts.env), "baselines", name));
    writeAtomic(own, run.parts.secrets.stringify(result));
    return result;
  };
  let loaded: SuiteRun | undefined;
  const work = async () => {
    loaded = await load();
    const counts = `${counted(casesOf([loaded], "passed").length, "test")} passed, ${casesOf([loaded], "failed").length} failed`;
    return { summary: `${suite.command}: ${loaded.runner ? counts : `exit code ${loaded.exitCode}`}` };
  };
  await run.steps.shared("baseline", work, { access: "read" });
  const result = loaded ?? (await load());
  return { suite, result, failing: new Set(casesOf([result], "failed").map(({ id }) => id)) };
}

/** From `shared`, where another run left it, or else by running the suite. Sandboxed commands cannot write there. */
async function obtain(run: Run, suite: Suite, shared: string): Promise<SuiteRun> {
  const { workspace, header, journal, secrets } = run.parts;
  const failure = await ensureSetup(run);
  if (failure) throw new Fault(`${failure}\n\nMend the cause or pass --setup-command, then resume.`);
  const found: Shared | undefined = await fs.readJson(shared).catch(() => undefined);
  if (found && (await ageOf(shared)) < SHARED_MS[found.result.exitCode === 0 ? "passing" : "failing"]) {
    workspace.exclude(found.leftovers);
    return found.result;
  }

  const tree = await workspace.trees.of(header.baseCommit);
  // An agent may have changed ignored files, and what is measured after that is for this run alone.
  const untouched = recordsOf(journal.records, "done", "checkpoint").every(
    ({ commit = header.baseCommit }) => commit === header.baseCommit,
  );
  const measured = await trial(workspace, { tree }, async (): Promise<Shared> => {
    const [result] = await runSuites(run, "base", [suite]);
    return { result: { ...(result as SuiteRun), coverage: undefined }, leftovers: await workspace.untracked() };
  });
  checkStarted(measured.result, run.request.description);
  if (untouched) await share(shared, secrets.stringify(measured));
  return measured.result;
}

function checkStarted({ command, incomplete, exitCode, cases, output }: SuiteRun, request: string): void {
  const said = [...cases.slice(0, 3).map(({ message }) => message ?? ""), output].join("\n").trim();
  let why = incomplete;
  if (!cases.length && (exitCode === 126 || exitCode === 127)) why ??= "the command was not found";
  const missing = exitCode !== 0 && cases.every(({ loadError }) => loadError) && MISSING_PACKAGE.exec(said)?.[1];
  // One that the request names may be the very thing to build.
  if (missing && !request.includes(missing)) why ??= `${missing} is not installed`;
  if (!why) return;
  const cure = "Pass --setup-command or --test-command, then resume.";
  throw new Fault(`The tests (${command}) cannot run on the base: ${why}. ${cure}\n\n${fenced(truncate(said, 3000))}`);
}

async function share(file: string, text: string): Promise<void> {
  writeAtomic(file, text);
  for (const name of await fs.readdir(path.dirname(file))) {
    const other = path.join(path.dirname(file), name);
    if ((await ageOf(other)) > SHARED_MS.passing) await fs.remove(other);
  }
}

/** Another run may remove the file at any moment. */
async function ageOf(file: string): Promise<number> {
  const stat = await fs.stat(file).catch(() => undefined);
  return Date.now() - (stat?.mtimeMs ?? 0);
}
