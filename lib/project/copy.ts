import path from "node:path";
import fs from "fs-extra";
import { Fault, UsageError } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { isInside, resolveLinks } from "../base/paths.ts";
import type { Repository } from "../workspace/repository.ts";
import type { Workspace } from "../workspace/workspace.ts";

/** The untracked files of the checkout that one `--copy` names, as paths from its root. */
export async function filesToCopy({ root, git }: Repository, pattern: string): Promise<string[]> {
  const place = path.resolve(root, pattern);
  if (place === root || !isInside(root, place)) return [];
  const listed = await git.fields(["ls-files", "-z", "--others", "--", `:(glob)${path.relative(root, place)}`]);
  // A link is copied as the file that it leads to, since it may point back into the checkout.
  return listed.filter((file) => fs.statSync(path.join(root, file), { throwIfNoEntry: false })?.isFile());
}

/** For a new run, so that a mistyped path costs no plan. */
export async function checkCopy(repository: Repository, patterns: readonly string[]): Promise<void> {
  for (const pattern of patterns) {
    if (!(await filesToCopy(repository, pattern)).length)
      throw new UsageError(`--copy ${pattern}: no untracked file inside ${repository.root} matches. Check the path.`);
  }
}

/** Copies files that git does not track from the checkout into the worktree, and keeps them out of every commit. */
export async function copyIgnored(workspace: Workspace, patterns: readonly string[]): Promise<void> {
  const { root } = workspace.repository;
  for (const pattern of patterns) {
    const refuse = (why: string) => new Fault(`--copy ${pattern}: ${why}. Resume with another --copy.`);
    const files = await filesToCopy(workspace.repository, pattern);
    if (!files.length) throw refuse(`no untracked file inside ${root} matches`);
    const relative = path.relative(root, path.resolve(root, pattern));
    // A file that the worktree's commit has would be delivered with the checkout's content.
    const tracked = new Set(await workspace.git.fields(["ls-files", "-z", "--", `:(glob)${relative}`]));
    workspace.exclude(files);
    for (const file of files.filter((name) => !tracked.has(name))) {
      const [from, to] = [path.join(root, file), path.join(workspace.path, file)];
      if (!isInside(resolveLinks(workspace.path), resolveLinks(path.dirname(to))))
        throw refuse(`in the worktree, ${path.dirname(file)} is a link that leads out of it`);
      writeAtomic(to, await fs.readFile(from), fs.statSync(from).mode);
    }
  }
}
