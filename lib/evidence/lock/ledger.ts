import path from "node:path";
import type { TestChange } from "../../artifacts/evidence.ts";
import { Declarations, type Red } from "../../artifacts/work.ts";
import { fieldOf } from "../../base/errors.ts";
import { type JournalRecord, parseKey, recordsOf } from "../../run/records.ts";
import type { Run } from "../../run/run.ts";

/** Leave for the files at or under `path` to differ from the lock. */
export interface Leave extends Pick<TestChange, "path" | "reason"> {
  origin: "declared" | "person";
}

/** What the journal says about the tests: when they were locked, and what has been allowed since. */
export interface Ledger {
  /** Absent in a run without `build`, where the base's tests are the locked ones. */
  red?: Red;
  /** The tree when the tests were locked. */
  locked: string;
  /** `locked` with every allowed change. Leave is for a file as it was then, not for later edits to it. */
  accepted: string;
  leaves: Leave[];
}

export function covers(leave: Pick<Leave, "path">, file: string): boolean {
  return leave.path === "." || file === leave.path || file.startsWith(`${leave.path}/`);
}

export async function ledgerOf(run: Run): Promise<Ledger> {
  const { journal, header, workspace } = run.parts;
  const { trees } = workspace;
  const start = (locked: string, red?: Red): Ledger => ({ red, locked, accepted: locked, leaves: [] });
  let ledger = start(header.baseCommit);
  let previous = header.baseCommit;
  for (const { commit, by, artifact, result } of savesIn(journal.records)) {
    const made = by === "agent" ? [] : await trees.changes(previous, commit);
    // A person has seen what an agent did to the file before. A formatter has not, and cannot answer for it.
    const open = by === "script" && made.length ? await trees.changes(ledger.accepted, previous) : [];
    const byHand = made.filter((change) => !open.some((other) => other.path === change.path));
    const declared = by === "agent" ? declarationsIn(run, result) : [];
    const leaves = [
      ...byHand.map((change): Leave => ({ path: change.path, origin: "person" })),
      ...declared.map((each): Leave => ({ ...each, origin: "declared" })),
    ];
    previous = commit;
    if (artifact === "rewind") ledger = start(header.baseCommit);
    else if (artifact === "red") ledger = start((result as Red).tree, result as Red);
    else if (leaves.length) {
      const changes = await trees.changes(ledger.accepted, commit);
      const allowed = changes.filter((change) => leaves.some((leave) => covers(leave, change.path)));
      ledger.accepted = await trees.overlay(ledger.accepted, allowed);
      ledger.leaves.push(...leaves);
    }
    // Tests that were added on the way to a pass are locked from then on.
    if (artifact === "test" && fieldOf(result, "ok")) ledger.accepted = String(fieldOf(result, "tree"));
  }
  return ledger;
}

/** The `test_changes` of what an agent submitted, with paths as git writes them. */
export function declarationsIn(run: Run, submitted: unknown): Red["reasons"] {
  const declared = Declarations.safeParse(fieldOf(submitted, "test_changes")).data ?? [];
  const fromRoot = (file: string) => path.relative(run.worktree, path.resolve(run.worktree, file)) || ".";
  return declared.map(({ path: file, reason }) => ({ path: fromRoot(file), reason }));
}

/**
 * Each time that the worktree was saved, and who was at work since the time before. After a kill it is the agent
 * that was writing, since its last edits cannot be told from a person's.
 */
function* savesIn(records: readonly JournalRecord[]) {
  const agents = new Set(recordsOf(records, "prompt", "spend").map(({ key }) => key));
  const working = new Set<string>();
  for (const record of records) {
    if (record.type === "begin" && agents.has(record.key) && !/^(review|plan|intent)\b/.test(parseKey(record.key).name))
      working.add(record.key);
    if (record.type === "end") working.clear();
    if (record.type === "checkpoint") yield { commit: record.commit, by: working.size ? "agent" : "person" };
    if (record.type !== "done") continue;
    const { commit, artifact, result } = record;
    const otherwise = /^(escalate|approve)\b/.test(parseKey(record.key).name) ? "person" : "script";
    if (commit) yield { commit, by: working.size ? "agent" : otherwise, artifact: artifact?.name, result };
    working.delete(record.key);
  }
}
