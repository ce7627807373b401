import path from "node:path";
import fs from "fs-extra";
import { Refusal, type ToolContext } from "./tool.ts";

export interface Place {
  absolute: string;
  /** From the worktree's root, with links resolved. */
  relative: string;
}

/** Resolves a path from a model, links included, and refuses one that ends up outside the worktree or in `.git`. */
export function confine(worktree: string, given: string): Place {
  const root = fs.realpathSync(worktree);
  const absolute = resolveLinks(path.resolve(root, given));
  const relative = path.relative(root, absolute);
  const parts = relative.split(path.sep);
  if (parts[0] === "..") throw new Refusal(`${given} is outside the worktree. Use a path relative to its root.`);
  if (parts.some((part) => part.toLowerCase() === ".git")) throw new Refusal(`${given} belongs to git.`);
  return { absolute, relative };
}

export function confineWrite({ run, policy }: ToolContext, given: string): Place {
  const place = confine(run.worktree, given);
  const why = policy.whyNotWrite(place.relative);
  if (why) throw new Refusal(`Cannot change ${given}. ${why}`);
  return place;
}

/** Like `realpath`, for a path whose end, or whose link's target, does not exist yet. */
function resolveLinks(file: string, hops = 0): string {
  if (fs.existsSync(file)) return fs.realpathSync(file);
  if (hops > 40) throw new Error(`${file} is a loop of links.`);
  const place = path.join(resolveLinks(path.dirname(file), hops), path.basename(file));
  const isLink = fs.lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? resolveLinks(path.resolve(path.dirname(place), fs.readlinkSync(place)), hops + 1) : place;
}
