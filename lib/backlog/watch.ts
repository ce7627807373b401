import path from "node:path";
import { Fault, UsageError } from "../base/errors.ts";
import { wait } from "../base/retry.ts";
import { mergeSettings, type RunOptions } from "../run/options.ts";
import { openRepository } from "../workspace/repository.ts";
import { checkRuns, forgeOf } from "./checks.ts";
import { watcherName } from "./claim.ts";
import type { Host } from "./job.ts";
import { localRunner } from "./local-runner.ts";
import { queueRunner } from "./queue-runner.ts";
import { Watcher } from "./watcher.ts";

export interface WatchOptions extends RunOptions {
  label: string;
  /** In seconds. */
  interval: number;
  concurrency: number;
  once?: boolean;
  name?: string;
  workflow?: string;
  queue?: string;
}

const RETRIES = 2;

/** Polls until the signal aborts, or once. Returns whether all went well. */
export async function watch(options: WatchOptions, { load, observer, began }: Host): Promise<boolean> {
  const { label, once, queue, type, base, env = process.env } = options;
  const repository = await openRepository(options.repo ?? ".", env);
  const site = {
    repo: repository.root,
    env,
    observer,
    signal: AbortSignal.any(options.signal ? [options.signal] : []),
  };
  const settings = mergeSettings({}, { ...options, layer: options.layer && path.resolve(options.layer) });
  const forge = await forgeOf(repository, site, settings);
  if (!forge.pushes) throw new UsageError("watch needs a forge, and origin names none. Pass --forge github or gitlab.");
  const definition = await load(options.workflow ?? "sdlc", repository.root, settings);
  // A forge that is down at the start is waited for, as it would be later. A bad token is not.
  const tolerant = (error: unknown) => {
    if (!(error instanceof Fault)) throw error;
  };
  const work = { definition, repository, site, settings };
  await (queue === undefined ? checkRuns(work) : forge.checkAccess()).catch(tolerant);
  const runner = queue === undefined ? localRunner(work, options.concurrency) : await queueRunner(work, queue);
  const name = options.name ?? watcherName(env);
  const watcher = new Watcher({
    forge,
    repository,
    site,
    runner,
    label,
    name,
    settings,
    task: { type, base },
    only: options.issue === undefined ? undefined : Number(options.issue),
    retries: once ? 0 : RETRIES,
  });
  began?.(name, `${definition.name} for each issue labelled "${label}"`);
  do {
    await watcher.poll();
    if (!once) await wait(options.interval * 1000, site.signal).catch(() => {});
  } while (!once && !site.signal.aborted);
  await watcher.close();
  await runner.close();
  return !watcher.troubled;
}
