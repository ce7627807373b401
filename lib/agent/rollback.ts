import path from "node:path";
import fs from "fs-extra";
import { fieldOf } from "../base/errors.ts";
import { oneLine } from "../base/text.ts";
import { isAgentCli } from "../models/providers.ts";
import { recordsOf } from "../run/records.ts";
import type { Run } from "../run/run.ts";
import { runRef } from "../workspace/repository.ts";
import type { Policy } from "./permissions.ts";

/** The tools that cannot make a forbidden change. */
const CONFINED = ["read", "search", "list", "edit", "write", "submit"];

/** File tools refuse a forbidden path, but a shell command cannot be asked. What it changed there is put back afterwards. */
export async function withinPolicy<T>(run: Run, policy: Policy, work: () => Promise<T>): Promise<T> {
  const { journal } = run.parts;
  const key = `${run.steps.key}/rollback#1`;
  const forbidden = (file: string) => Boolean(policy.whyNotWrite(file));
  const unsettled = fieldOf(recordsOf(journal.records, "memo").findLast((memo) => memo.key === key)?.value, "before");
  if (typeof unsettled === "string") await settleCrash(run, key, unsettled, forbidden);

  const before = await run.tree();
  journal.append({ type: "memo", key, value: { before } });
  try {
    return await work();
  } finally {
    report(run, key, await rollBack(run, before, forbidden));
    journal.append({ type: "memo", key, value: {} });
  }
}

/** A crash skipped the rollback. A file that changed after the agent's last command is a person's edit, and stays. */
async function settleCrash(run: Run, key: string, before: string, forbidden: (file: string) => boolean): Promise<void> {
  const { workspace, header } = run.parts;
  // A tree that no checkpoint holds does not travel to another machine. Nor, then, does the agent's work on it.
  if (!(await workspace.trees.of(before).catch(() => undefined))) return;
  const idleSince = lastCommandEnded(run);
  const byAgent = (file: string) => changedAt(path.join(workspace.path, file)) <= idleSince;
  const found = await run.tree();
  const files = await rollBack(run, before, (file) => forbidden(file) && byAgent(file));
  if (!files.length) return;
  // When a command was cut short, its changes cannot be told from a person's, so nothing is thrown away.
  const ref = runRef(run.id, "rolled-back");
  await workspace.trees.keep(found, { parent: header.baseCommit, ref, message: "The worktree as found after a crash" });
  report(run, key, files, ` They are kept at ${ref}.`);
}

/** The latest time at which the agent can have made a forbidden change: never, for one that ran no command. */
function lastCommandEnded({ parts, steps }: Run): number {
  const own = parts.journal.records.filter((record) => "key" in record && record.key === steps.key);
  const prompts = recordsOf(own, "prompt");
  // Only our own loop records each command, and a worktree that was built again has new times throughout.
  if (!prompts.length || prompts.some(({ model }) => isAgentCli(model)) || parts.rebuilt) return Infinity;
  const calls = recordsOf(own, "turn").flatMap((turn) => turn.calls.map((call) => ({ ...call, turn })));
  const last = calls.findLast(({ name }) => !CONFINED.includes(name));
  if (!last) return -Infinity;
  const results = recordsOf(own.slice(own.indexOf(last.turn)), "result");
  return results.find(({ id }) => id === last.id)?.at ?? Infinity;
}

/** By the time that no program can set. A file that is gone counts as changed long ago. */
function changedAt(file: string): number {
  try {
    return Math.floor(fs.lstatSync(file).ctimeMs);
  } catch {
    return 0;
  }
}

/** It goes round, since putting a `.gitignore` back can bring more files to light. */
async function rollBack(run: Run, before: string, forbidden: (file: string) => boolean): Promise<string[]> {
  const { workspace } = run.parts;
  const undone = new Set<string>();
  for (;;) {
    const after = await run.tree();
    const changes = await workspace.trees.changes(after, before);
    const undo = changes.filter((change) => !undone.has(change.path) && forbidden(change.path));
    if (!undo.length) return [...undone];
    await workspace.exclusive(async () => workspace.restore(await workspace.trees.overlay(after, undo)));
    for (const change of undo) undone.add(change.path);
  }
}

/** A rollback counts as one refusal in the run's record. */
function report({ parts }: Run, key: string, files: string[], more = ""): void {
  if (!files.length) return;
  const text = `Rolled back changes that this phase may not make: ${oneLine(files.join(", "), 1000)}.${more}`;
  parts.journal.append({ type: "result", key, id: "rollback", text, outcome: "refused" });
  parts.emit({ type: "notice", level: "warning", text });
}
