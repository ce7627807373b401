import { randomBytes } from "node:crypto";
import fs from "fs-extra";
import { UsageError } from "../base/errors.ts";
import { checkCopy } from "../project/copy.ts";
import { runPlaces } from "../run/home.ts";
import { Journal } from "../run/journal.ts";
import { lockRun } from "../run/lock.ts";
import { mergeSettings } from "../run/options.ts";
import { JOURNAL_VERSION } from "../run/records.ts";
import { resolveBase } from "../workspace/base-branch.ts";
import { checkPush } from "../workspace/origin.ts";
import { branchName, openRepository, runRef } from "../workspace/repository.ts";
import { removeRunRefs, removeWorktree } from "../workspace/worktree.ts";
import type { StartingPoint } from "./definition.ts";
import { existingChange } from "./existing-change.ts";
import { type Call, type Checked, preflight, projectAt } from "./preflight.ts";
import { checkSource, readRequest } from "./request.ts";
import type { Opened } from "./session.ts";

/** Checks everything that can be checked, then writes a new run's first record. On an error nothing is left behind. */
export async function startRun(call: Call): Promise<Opened> {
  const { definition, env, secrets } = call;
  const { defaults = {} } = definition;
  const given = Object.fromEntries(Object.entries(call.options).filter(([, value]) => value !== undefined));
  const hasRequest = ["request", "issue", "file"].some((source) => source in given);
  const options = { ...defaults, ...(hasRequest && { request: undefined }), ...given };
  if (!definition.child && !definition.existingChange) checkSource(options);
  if (options.note !== undefined || options.approve || options.reject) {
    throw new UsageError("--note, --approve and --reject answer a run that has stopped. Pass its id with --resume.");
  }
  const wanted = mergeSettings(mergeSettings({}, defaults), given);
  const checked = await preflight(call, await openRepository(options.repo ?? ".", env), wanted);
  const { repository, forge, settings } = checked;
  if (!definition.modelless) await checkCopy(repository, settings.copy ?? []);

  const id = options.id ?? randomBytes(4).toString("hex");
  let unlock: (() => void) | undefined;
  try {
    const { request, base } = await startingPoint({ ...call, options }, checked, id);
    const [branch, project] = await Promise.all([
      branchName(repository, secrets.mask(request.title), id),
      projectAt(call, checked, base.commit),
    ]);
    const delivers = forge.pushes && !definition.existingChange && !definition.fromCheckout;
    if (delivers) await checkPush(repository.git, base.commit, branch, { env: forge.gitEnv, signal: call.signal });
    const { dir } = runPlaces(env, id);
    fs.ensureDirSync(dir, 0o700);
    unlock = lockRun(dir);
    const journal = new Journal(dir, secrets);
    const header = journal.append({
      type: "run",
      version: JOURNAL_VERSION,
      ...{ id, workflow: definition.name, script: definition.file, repo: repository.root, request },
      parent: definition.child?.parent,
      ...{ base: base.name, baseCommit: base.commit, branch, settings, project },
    });
    return { ...checked, header, journal, project, unlock, resumed: false };
  } catch (error) {
    unlock?.();
    if (!options.id) await removeRunRefs(repository, id);
    throw error;
  }
}

async function startingPoint(call: Call, checked: Checked, id: string): Promise<StartingPoint> {
  const { definition, options, emit } = call;
  const { repository, forge } = checked;
  if (definition.child) return definition.child.start();
  const warn = (text: string) => emit({ type: "notice", level: "warning", text });
  const query = { name: options.base, ref: runRef(id, "base"), needsRemote: forge.pushes, env: forge.gitEnv, warn };
  if (definition.existingChange) return existingChange(options, checked, { ...query, headRef: runRef(id, "head") });
  const request = await readRequest(options, forge);
  const source = definition.fromCheckout ? { ...repository, origin: undefined } : repository;
  return { request, base: await resolveBase(source, query) };
}

/** Removes every trace of a run that has done no work. */
export async function discardRun({ env }: Call, { repository, header }: Opened): Promise<void> {
  const { dir, worktree } = runPlaces(env, header.id);
  await removeWorktree(repository, worktree);
  await repository.git.attempt(["update-ref", "-d", `refs/heads/${header.branch}`, header.baseCommit]);
  await removeRunRefs(repository, header.id);
  await fs.remove(dir);
}
