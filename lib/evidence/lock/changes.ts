import { listed, type TestChange } from "../../artifacts/evidence.ts";
import type { Run } from "../../run/run.ts";
import { editOf } from "./edits.ts";
import { type Guarded, guardedChanges } from "./guarded.ts";
import { covers, type Ledger } from "./ledger.ts";

/** How the tests and settings of a tree came to differ from the base's. */
export interface History {
  ledger: Ledger;
  beforeLock: Guarded[];
  allowed: Guarded[];
  /** What nobody has answered for. Additions are among them. */
  unclaimed: Guarded[];
}

export async function historyOf(run: Run, ledger: Ledger, tree: string): Promise<History> {
  return {
    ledger,
    beforeLock: await guardedChanges(run, run.parts.header.baseCommit, ledger.locked),
    allowed: await guardedChanges(run, ledger.locked, ledger.accepted),
    unclaimed: await guardedChanges(run, ledger.accepted, tree),
  };
}

/** The changes that can be read from the files. */
export function changesInFiles({ ledger, beforeLock, allowed, unclaimed }: History): TestChange[] {
  const undeclared = unclaimed.flatMap((change) => entryOf(change, { origin: "undeclared" }));
  const early = beforeLock.flatMap((change) => entryOf(change, excuseBeforeLock(ledger, change.path)));
  const late = allowed.flatMap((change) => {
    const leaves = ledger.leaves.filter((leave) => covers(leave, change.path));
    // An agent's declaration must not be hidden by a later touch of a person or a hook.
    return (["declared", "person"] as const).flatMap((origin) => {
      const own = leaves.filter((leave) => leave.origin === origin);
      const reason = [...new Set(own.flatMap((leave) => leave.reason ?? []))].join(" ") || undefined;
      return own.length ? entryOf(change, { origin, reason }, "added to") : [];
    });
  });
  return [...undeclared, ...late, ...early];
}

export type Excuse = Pick<TestChange, "origin" | "reason">;

export function excuseBeforeLock({ red }: Ledger, file: string): Excuse {
  return { origin: "before-lock", reason: red?.reasons.find((given) => covers(given, file))?.reason ?? red?.said };
}

/** Nothing for a file that only gained tests, unless `otherwise` says how to show that. */
function entryOf({ path, kind, status, before, after }: Guarded, excuse: Excuse, otherwise?: string): TestChange[] {
  if (kind === "settings") {
    const what = status === "modified" ? "settings of the checks changed" : `settings of the checks ${status}`;
    return [{ path, what, tests: listed([]), ...excuse }];
  }
  const edit = editOf(path, before, after);
  const what = edit?.what ?? (otherwise && status === "added" ? "added" : otherwise);
  return what ? [{ path, what, tests: listed(edit?.tests ?? []), ...excuse }] : [];
}

/** One entry for each file and origin, with the undeclared first. */
export function mergeChanges(changes: readonly TestChange[]): TestChange[] {
  const merged = new Map<string, TestChange>();
  for (const change of changes) {
    const key = `${change.origin} ${change.path}`;
    const earlier = merged.get(key);
    if (!earlier) merged.set(key, change);
    else {
      const added = change.tests.items.filter((name) => !earlier.tests.items.includes(name));
      const count = earlier.tests.count + change.tests.count - (change.tests.items.length - added.length);
      const tests = { ...listed([...earlier.tests.items, ...added]), count };
      merged.set(key, { ...earlier, what: `${earlier.what}; ${change.what}`, tests });
    }
  }
  const blocks = ({ origin }: TestChange) => Number(origin === "undeclared");
  return [...merged.values()].sort((a, b) => blocks(b) - blocks(a));
}
