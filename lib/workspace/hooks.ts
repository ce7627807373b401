import path from "node:path";
import fs from "fs-extra";
import { decodeText, readInside, writeAtomic } from "../base/files.ts";
import { isInside } from "../base/paths.ts";
import { shellQuote } from "../base/text.ts";
import { configuredPath, identity } from "./repository.ts";
import type { Shell } from "./shell.ts";
import type { Workspace } from "./workspace.ts";

const HOOK_SECONDS = 600;

interface Hook {
  file: string;
  command: string;
}

/**
 * Takes hooks from the user's checkout where it has them: an agent cannot change those, and husky's are not tracked.
 * `wanted` gives each one's arguments.
 */
export async function findHooks(
  { repository, path: worktree }: Workspace,
  wanted: Record<string, string>,
): Promise<Hook[]> {
  const folder = (await configuredPath(repository, "core.hookspath")) ?? path.join(repository.gitDir, "hooks");
  const roots = [repository.root, path.dirname(repository.gitDir), worktree];
  const runs = (file: string) => fs.existsSync(file) && (fs.statSync(file).mode & 0o111) > 0;
  return Object.entries(wanted).flatMap(([name, args]) => {
    const file = roots.map((root) => path.resolve(root, folder, name)).find(runs);
    return file ? { file, command: `${shellQuote(file)} ${args}` } : [];
  });
}

interface HookJob {
  hooks: Hook[];
  /** Shell commands. They may leave the files `message` and `added` in `$GIT_DIR`. */
  steps: string[];
  head: string;
  /** What is staged. */
  tree: string;
  input: string;
  seconds?: number;
}

/** The real git folder is read-only in the sandbox, so hooks get a throwaway one that borrows its objects. */
export async function runHooks(workspace: Workspace, shell: Shell, job: HookJob) {
  const { hooks, steps, head, tree, input, seconds = HOOK_SECONDS } = job;
  const { gitDir } = workspace.repository;
  const scratch = await borrowRepository(workspace, shell.tmp);
  const refs = "for-each-ref --format='%(objectname) %(refname)' refs/heads refs/remotes refs/tags";
  const prepare = [
    `git --git-dir=${shellQuote(gitDir)} ${refs} > "$GIT_DIR/packed-refs"`,
    `git -c core.hooksPath=/dev/null update-ref HEAD ${head}`,
    `git -c core.hooksPath=/dev/null read-tree ${tree}`,
    "{ git update-index -q --refresh || true; }",
  ];
  // Tools such as lint-staged drop GIT_DIR, and find the git folder through the worktree's link.
  const link = path.join(workspace.stateDir, "hook-link");
  writeAtomic(link, `gitdir: ${scratch}\n`);
  // One in the worktree is in view already, and an agent could make it a link to what is hidden.
  const outside = hooks.filter(({ file }) => !isInside(workspace.path, file));
  try {
    const { exitCode, output, timedOut } = await shell.run([...prepare, ...steps].join(" && "), {
      env: {
        ...(await identity(workspace.repository)),
        GIT_DIR: scratch,
        GIT_WORK_TREE: workspace.path,
        GIT_LFS_SKIP_PUSH: "1",
      },
      readable: outside.flatMap(({ file }) => shell.reach.surroundings(file)),
      replaced: new Map([[path.join(workspace.path, ".git"), link]]),
      ...{ input, timeoutSeconds: seconds, log: "hooks" },
    });
    const ending = timedOut ? `was stopped after ${seconds} seconds` : `exited with ${exitCode}`;
    const left = (name: string) => decodeText(readInside(shell.tmp, path.join(scratch, name)) ?? Buffer.alloc(0));
    const rejected = exitCode === 0 ? undefined : `${output}\nThe hook ${ending}.`;
    return { rejected, message: left("message"), added: left("added") };
  } finally {
    await fs.remove(scratch);
  }
}

async function borrowRepository({ repository, gitDir }: Workspace, tmp: string): Promise<string> {
  const scratch = await fs.mkdtemp(path.join(tmp, "hooks-"));
  const put = (name: string, text: string) => fs.outputFileSync(path.join(scratch, name), text);
  const shared = (name: string) => path.join(repository.gitDir, name);
  const format = repository.config.get("extensions.objectformat");
  const extension = format ? `[core]\nrepositoryFormatVersion = 1\n[extensions]\nobjectFormat = ${format}\n` : "";
  put("config", `[include]\npath = ${JSON.stringify(shared("config"))}\n[core]\nbare = false\n${extension}`);
  put("objects/info/alternates", shared("objects"));
  put("HEAD", fs.readFileSync(path.join(gitDir, "HEAD"), "utf8"));
  fs.ensureDirSync(path.join(scratch, "refs"));
  if (fs.existsSync(shared("shallow"))) put("shallow", fs.readFileSync(shared("shallow"), "utf8"));
  return scratch;
}
