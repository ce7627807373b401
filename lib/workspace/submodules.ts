import path from "node:path";
import fs from "fs-extra";
import { Fault, messageOf } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { Git } from "./git.ts";
import type { Workspace } from "./workspace.ts";

/** Marking them all active takes the place of `--init`, which would write to the user's configuration. */
const UPDATE = ["-c", "submodule.active=.", "submodule", "update", "--quiet", "--checkout"];

/** Checks out the submodules of a new worktree. Call it before any agent has written there. */
export async function initSubmodules(workspace: Workspace, env: Environment): Promise<void> {
  const { config, root } = workspace.repository;
  if (!workspace.submodules.length) return;
  const git = new Git(workspace.path, env);
  const listing = await git.fields(["config", "-z", "--file", ".gitmodules", "--get-regexp", "\\.path$"], {
    okExit: 1,
  });
  for (const entry of listing) {
    const [, name = "", folder = ""] = /^submodule\.(.*)\.path\n(.*)$/s.exec(entry) ?? [];
    if (!workspace.submodules.includes(folder) || config.get(`submodule.${name}.update`) === "none") continue;
    try {
      await cloneLocally(git, path.join(root, folder), { name, folder });
      await git.text([...UPDATE, "--recursive", "--", folder]);
    } catch (error) {
      const cure = `Run "git submodule update --init" in ${root}, or skip it with "git config submodule.${name}.update none"`;
      throw new Fault(`Cannot check out the submodule ${folder}. ${cure}, then resume.\n${messageOf(error)}`);
    }
  }
}

/** Uses the user's own copy where it has the commit: that is quick, and needs neither network nor login. */
async function cloneLocally(git: Git, copy: string, { name, folder }: { name: string; folder: string }): Promise<void> {
  if (!fs.existsSync(path.join(copy, ".git"))) return;
  const commit = await git.text(["rev-parse", `:0:${folder}`]);
  if ((await git.attempt(["-C", copy, "cat-file", "-e", commit])) === undefined) return;
  await git.text(["-c", `submodule.${name}.url=${copy}`, "-c", "protocol.file.allow=always", ...UPDATE, "--", folder]);
}
