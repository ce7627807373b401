import path from "node:path";
import fs from "fs-extra";
import { isInside, resolveLinks } from "../../base/paths.ts";
import { Refusal, type ToolContext } from "./tool.ts";

export interface Place {
  /** The worktree, or the shared folder that it is in. */
  root: string;
  absolute: string;
  /** From that root, with links resolved. */
  relative: string;
}

/**
 * Resolves a path from a model, links included, and refuses one that ends up in `.git`,
 * or outside the worktree and the `shared` folders.
 */
export function confine(worktree: string, given: string, shared: Iterable<string> = []): Place {
  if (given.includes("\0")) throw new Error("A path cannot hold a NUL character.");
  const home = fs.realpathSync.native(worktree);
  const absolute = resolveLinks(path.resolve(home, given));
  const root = [home, ...shared].find((folder) => isInside(folder, absolute));
  if (!root) throw new Refusal(`${given} is outside the worktree. Use a path relative to its root.`);
  const relative = path.relative(root, absolute);
  if (/(^|\/)\.git(\/|$)/i.test(relative)) throw new Refusal(`${given} belongs to git.`);
  return { root, absolute, relative };
}

export function confineRead({ run }: ToolContext, given: string): Place {
  return confine(run.worktree, given, run.parts.shell.shared);
}

export function confineWrite({ run, policy }: ToolContext, given: string): Place {
  const place = confine(run.worktree, given);
  const submodule = run.parts.workspace.submodules.find((folder) => isInside(folder, place.relative));
  const why = submodule
    ? `It is in the submodule ${submodule}, and changes there cannot be delivered.`
    : policy.whyNotWrite(place.relative);
  if (why) throw new Refusal(`Cannot change ${given}. ${why}`);
  return place;
}
