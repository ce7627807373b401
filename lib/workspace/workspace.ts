import os from "node:os";
import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { createMutex } from "../base/mutex.ts";
import type { Environment } from "../base/secrets.ts";
import { Git } from "./git.ts";
import type { Repository } from "./repository.ts";
import { Trees } from "./trees.ts";

/** Never part of a change, whether or not the project ignores them. */
const BY_PRODUCTS = [
  ...["node_modules", "__pycache__/", "*.pyc", ".pytest_cache/", ".mypy_cache/", ".ruff_cache/", ".venv/"],
  ...["*.egg-info/", ".coverage", ".nyc_output/", ".DS_Store", ".phasekit-*.tmp"],
];

export interface WorkspacePlace {
  repository: Repository;
  /** The worktree. */
  path: string;
  /** The worktree's own folder inside the repository's git folder. */
  gitDir: string;
  /** A folder of the run, out of agents' reach, for what describes this copy of the worktree. */
  stateDir: string;
  env: Environment;
}

/**
 * A run's worktree. Its state is tracked in an index of our own, so the worktree's HEAD and index stay
 * at the last real commit and `git diff` in an agent's shell shows the work so far.
 */
export class Workspace {
  readonly repository: Repository;
  readonly path: string;
  readonly gitDir: string;
  readonly stateDir: string;
  readonly trees: Trees;
  /** Git on the worktree and our own index. */
  readonly git: Git;
  /** Held while the files are in a passing state, such as during a test run. Not re-entrant. */
  readonly exclusive = createMutex();
  readonly #indexing = createMutex();
  readonly #excludes: string;
  /** The tree that our index holds, when that is known. */
  #indexed?: string;

  constructor({ repository, path: worktree, gitDir, stateDir, env }: WorkspacePlace) {
    this.repository = repository;
    this.path = worktree;
    this.gitDir = gitDir;
    this.stateDir = stateDir;
    this.#excludes = path.join(stateDir, "excludes");
    this.trees = new Trees(repository.git, stateDir);
    this.git = new Git(worktree, env, {
      GIT_DIR: gitDir,
      GIT_WORK_TREE: worktree,
      GIT_INDEX_FILE: path.join(stateDir, "index"),
      ...withSetting(env, "core.excludesFile", this.#excludes),
    });
  }

  /** Starts tracking from `commit`. The index is made anew, since a crash may have left it locked or torn. */
  async track(commit: string, env: Environment): Promise<void> {
    for (const name of ["index", "index.lock"]) fs.rmSync(path.join(this.stateDir, name), { force: true });
    if (!fs.existsSync(this.#excludes)) {
      const configured = await this.repository.git.attempt(["config", "--path", "core.excludesFile"]);
      const usual = path.join(env.XDG_CONFIG_HOME ?? path.join(env.HOME ?? os.homedir(), ".config"), "git/ignore");
      const own = await fs.readFile(configured ?? usual, "utf8").catch(() => "");
      writeAtomic(this.#excludes, `${own}\n${BY_PRODUCTS.join("\n")}\n`);
    }
    await this.git.text(["read-tree", commit]);
  }

  /** The tree of the files as they are now, less what is ignored. */
  snapshot(): Promise<string> {
    return this.#indexing(async () => {
      const known = this.#indexed;
      this.#indexed = undefined;
      const changes = await this.git.text(["add", "--all", "--verbose", "--", "."]);
      this.#indexed = (!changes && known) || (await this.git.text(["write-tree"]));
      return this.#indexed;
    });
  }

  /** Makes the files match `tree`. Ignored files stay. */
  async restore(tree: string): Promise<void> {
    if ((await this.snapshot()) === tree) return;
    await this.#indexing(() => {
      this.#indexed = undefined;
      return this.git.text(["read-tree", "--reset", "-u", tree]);
    });
  }

  /** Every file that is not ignored. */
  async files(): Promise<string[]> {
    const list = (...flags: string[]) => this.git.fields(["ls-files", "-z", "--exclude-standard", ...flags]);
    const [all, deleted] = await Promise.all([list("--cached", "--others"), list("--deleted")]);
    const gone = new Set(deleted);
    return all.filter((file) => !gone.has(file)).sort();
  }

  /** What appeared since the last snapshot. With `folders`, a wholly new folder is one entry that ends in a slash. */
  untracked(folders = false): Promise<string[]> {
    const collapse = folders ? ["--directory", "--no-empty-directory"] : [];
    return this.git.fields(["ls-files", "-z", "--others", "--exclude-standard", ...collapse]);
  }

  /** Keeps these exact paths out of every later snapshot. */
  exclude(paths: readonly string[]): void {
    const patterns = paths.map((file) => `/${file.replace(/[\\*?[\] ]/g, "\\$&").replaceAll("\n", "?")}\n`);
    if (paths.length) fs.appendFileSync(this.#excludes, patterns.join(""));
  }
}

/** Adds one git setting to those that the environment already passes. */
export function withSetting(env: Environment, key: string, value: string): Environment {
  const count = Number(env.GIT_CONFIG_COUNT ?? 0);
  return {
    GIT_CONFIG_COUNT: String(count + 1),
    [`GIT_CONFIG_KEY_${count}`]: key,
    [`GIT_CONFIG_VALUE_${count}`]: value,
  };
}
