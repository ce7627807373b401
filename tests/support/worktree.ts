import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { Policy } from "../../lib/agent/permissions.ts";
import { Secrets } from "../../lib/base/secrets.ts";
import { openRepository } from "../../lib/workspace/repository.ts";
import { chooseSandbox } from "../../lib/workspace/sandbox.ts";
import { Shell } from "../../lib/workspace/shell.ts";
import { openWorktree } from "../../lib/workspace/worktree.ts";
import { afterTest, put, scratch, testWhere } from "./scratch.ts";

export const testInSandbox = testWhere("bwrap --unshare-pid --unshare-net --ro-bind / / --proc /proc true");

/** A repository with `files` committed and a scratch home, for tests that need no model and no run. */
export function repositoryWith(files = { "a.txt": "one\n" }, home = {}) {
  const root = scratch();
  const repo = path.join(root, "the repo");
  const env = { PATH: process.env.PATH, HOME: path.join(root, "home") };
  put(env.HOME, { ".gitconfig": "[user]\nname = Test\nemail = test@example.invalid\n", ...home });
  put(repo, files);
  const git = (...args) => execFileSync("git", args, { cwd: repo, env, stdio: "pipe", encoding: "utf8" }).trimEnd();
  git("init", "--quiet", "--template=", "-b", "trunk");
  git("add", "--all");
  git("commit", "--quiet", "-m", "Start");
  return { root, repo, env, git, state: path.join(root, "state") };
}

/** A run's worktree in that repository, with its shell. Opening it again is a resume. */
export async function worktreeIn({ repo, env, state }, { id = "r1", sandbox = "off", ...settings } = {}) {
  const repository = await openRepository(repo, env);
  const start = await repository.git.text(["rev-parse", "HEAD"]);
  const [dir, worktree, tmp] = ["runs", "worktrees", "tmp"].map((kind) => path.join(state, kind, id));
  const warnings = [];
  const { workspace } = await openWorktree({
    ...{ repository, env, id, start, checkpoint: start, branch: `run-${id}`, path: worktree },
    ...{ stateDir: path.join(dir, "workspace"), warn: (text) => warnings.push(text) },
  });
  const ending = new AbortController();
  afterTest(() => ending.abort());
  const [secrets, signal] = [new Secrets(env), ending.signal];
  const shell = new Shell({
    ...{ env, secrets, signal, worktree, tmp, state, checkout: repository.root, gitDir: repository.gitDir },
    ...{ sandbox: await chooseSandbox(sandbox, env), logDir: path.join(dir, "logs") },
    ...{ hidden: [], passEnv: [], network: true, ...settings },
  });
  const run = { worktree, parts: { workspace, shell, secrets, signal } };
  return {
    ...{ workspace, shell, worktree, start, warnings },
    sh: async (command, options) => (await shell.run(command, options)).output.trim(),
    bytes: (file) => fs.readFileSync(path.join(worktree, file)),
    changed: async () => (await workspace.trees.changes(start, await workspace.snapshot())).map((item) => item.path),
    /** Calls a tool as an agent would. */
    use: (tool, input, permissions = {}) => tool.run(input, { run, policy: new Policy(permissions) }),
  };
}
