import path from "node:path";
import fs from "fs-extra";
import { Fault } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { isInside, resolveLinks } from "../base/paths.ts";
import type { Workspace } from "../workspace/workspace.ts";

/** Copies files that git does not track from the checkout into the worktree, and keeps them out of every commit. */
export async function copyIgnored(workspace: Workspace, patterns: readonly string[]): Promise<void> {
  const { root, git } = workspace.repository;
  for (const pattern of patterns) {
    const refuse = (why: string) => new Fault(`--copy ${pattern}: ${why}. Resume with another --copy.`);
    const relative = path.relative(root, path.resolve(root, pattern));
    if (!relative || !isInside(root, path.resolve(root, pattern)))
      throw refuse(`it must name something inside ${root}`);
    const listed = await git.fields(["ls-files", "-z", "--others", "--", `:(glob)${relative}`]);
    // A link is copied as the file that it leads to, since it may point back into the checkout.
    const files = listed.filter((file) => fs.statSync(path.join(root, file), { throwIfNoEntry: false })?.isFile());
    if (!files.length) throw refuse(`no untracked file in ${root} matches`);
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
