import { z } from "zod";
import { artifactOf } from "../agent/skills/instructions.ts";
import { UsageError } from "../base/errors.ts";
import { ownCommand } from "../base/own-command.ts";
import type { Environment } from "../base/secrets.ts";
import { shellQuote } from "../base/text.ts";
import { command, type Invocation } from "../phases/command.ts";
import { runPlaces } from "../run/home.ts";
import { hasJournal, readJournal } from "../run/journal.ts";
import { recordsOf } from "../run/records.ts";
import { openRepository } from "../workspace/repository.ts";
import { removeRunRefs, removeWorktree } from "../workspace/worktree.ts";
import type { Definition } from "./definition.ts";
import type { RunResult } from "./result.ts";

/** A command as a run, so that it has a run's caps, journal and resume. */
export function commandDefinition({ name, words, yes }: Invocation): Definition {
  return {
    name,
    launcher: `${ownCommand()} run ${shellQuote(name)}`,
    tests: false,
    fromCheckout: true,
    // As defaults, so that a resume keeps the arguments that the run began with.
    defaults: { request: words.join(" ").trim() || name, forge: "local", flags: { arguments: JSON.stringify(words) } },
    script: (run) =>
      command(run, { name, yes, words: z.array(z.string()).parse(JSON.parse(`${run.flags.arguments}`)) }),
  };
}

/** A command removes its worktree when it ends, so it must never take over a workflow's run. */
export function checkOwnRun(name: string, id: string, env: Environment): void {
  const { dir } = runPlaces(env, id);
  const header = hasJournal(dir) ? readJournal(dir).header : undefined;
  if (header && (header.workflow !== name || header.script))
    throw new UsageError(`Run ${id} is not one of the command ${name}. "phasekit show ${id}" says how to resume it.`);
}

/** Removes a command's worktree, and returns its result if it has one. A resume builds the worktree again. */
export async function closeCommand(
  { id, workflow, status, dir, worktree }: RunResult,
  env: Environment,
): Promise<unknown> {
  const { header, records } = readJournal(dir);
  const repository = await openRepository(header.repo, env);
  await removeWorktree(repository, worktree);
  if (status === "succeeded") await removeRunRefs(repository, id);
  return recordsOf(records, "done").findLast(({ artifact }) => artifact?.name === artifactOf(workflow))?.result;
}
