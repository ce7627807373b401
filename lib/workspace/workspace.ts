import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { createMutex } from "../base/mutex.ts";
import type { Environment } from "../base/secrets.ts";
import { configHomeOf, contentOf } from "./credentials.ts";
import { Git } from "./git.ts";
import { tame } from "./hazards.ts";
import { configuredPath, type Repository } from "./repository.ts";
import { Trees } from "./trees.ts";

/** Never part of a change, whether or not the project ignores them. */
const BY_PRODUCTS = [
  ...["node_modules", "__pycache__/", "*.pyc", ".pytest_cache/", ".mypy_cache/", ".ruff_cache/", ".venv/"],
  ...["*.egg-info/", ".coverage", ".nyc_output/", ".DS_Store", ".phasekit-*.tmp"],
  ...[".tox/", ".gradle/", ".coverage.*", ".pnpm-store/", "**/.yarn/install-state.gz"],
];
/** The filters that we let git run outside the sandbox. Any other could be a script in the worktree, or load one. */
const KNOWN_FILTERS = /^(lfs|git-crypt(-.*)?)$/;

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
  /** The file of patterns that are never part of a change. */
  readonly excludes: string;
  /** The folders of submodules, as of `track`. */
  submodules: string[] = [];
  /** Settles when the latest trial that put other files in place is over. */
  swap: Promise<unknown> = Promise.resolve();
  readonly #indexing = createMutex();
  /** The tree that our index holds, when that is known. */
  #indexed?: string;

  constructor({ repository, path: worktree, gitDir, stateDir, env }: WorkspacePlace) {
    this.repository = repository;
    this.path = worktree;
    this.gitDir = gitDir;
    this.stateDir = stateDir;
    this.excludes = path.join(stateDir, "excludes");
    this.trees = new Trees(repository.git, stateDir);
    const location = { GIT_DIR: gitDir, GIT_WORK_TREE: worktree, GIT_INDEX_FILE: path.join(stateDir, "index") };
    const off = (name: string) =>
      ["clean=", "smudge=", "process=", "required=false"].map((key) => `filter.${name}.${key}`);
    const settings = [`core.excludesFile=${this.excludes}`, ...unknownFilters(repository).flatMap(off)];
    this.git = new Git(worktree, env, location, settings);
  }

  /** Starts tracking from `commit`. With `checkOut`, its files are written too. */
  async track(commit: string, env: Environment, { checkOut = false } = {}): Promise<void> {
    if (!fs.existsSync(this.excludes)) {
      const configured = await configuredPath(this.repository, "core.excludesfile");
      const own = path.resolve(this.repository.root, configured ?? path.join(configHomeOf(env), "git/ignore"));
      writeAtomic(this.excludes, `${contentOf(own)}\n${BY_PRODUCTS.join("\n")}\n`);
    }
    // The index that is there knows which files need no reading. But a crash may have left it locked or torn.
    const read = () => this.git.text(["read-tree", "--reset", ...(checkOut ? ["-u"] : []), commit]);
    fs.rmSync(path.join(this.stateDir, "index.lock"), { force: true });
    await read().catch(() => {
      fs.rmSync(path.join(this.stateDir, "index"), { force: true });
      return read();
    });
    this.#indexed = undefined;
    if (!fs.existsSync(path.join(this.path, ".gitmodules"))) return;
    const entries = await this.git.fields(["ls-files", "-z", "--stage"]);
    this.submodules = entries.filter((entry) => entry.startsWith("160000 ")).map((entry) => entry.replace(/.*?\t/, ""));
  }

  /** The tree of the files as they are now, less what is ignored. */
  snapshot(): Promise<string> {
    return this.#indexing(async () => {
      const known = this.#indexed;
      this.#indexed = undefined;
      const { present, deleted } = await this.#unindexed();
      const update = (files: string[], ...flags: string[]) =>
        this.git.text(["update-index", ...flags, "-z", "--stdin"], { input: Buffer.from(files.join("\0"), "latin1") });
      if (deleted.length) await update(deleted, "--force-remove");
      if (present.length) await update(present, "--add", "--remove", "--replace");
      const same = !present.length && !deleted.length;
      this.#indexed = (same && known) || (await this.git.text(["write-tree"]));
      return this.#indexed;
    });
  }

  /**
   * The paths where the files differ from our index, as Latin-1, since names need not be UTF-8. `git add --all`
   * would be shorter, but it runs git inside nested repositories, whose settings an agent can write.
   */
  async #unindexed(): Promise<{ present: string[]; deleted: string[] }> {
    const flags = ["--porcelain", "-z", "--untracked-files=all", "--ignore-submodules=all", "--no-renames"];
    const entries = (await this.git.bytes(["status", ...flags])).toString("latin1").split("\0");
    const changed = entries.filter((entry) => entry && entry[1] !== " ");
    const [root, attic] = [fs.realpathSync.native(this.path), path.join(this.stateDir, "nested")];
    const tamed = changed.filter((entry) => tame(root, Buffer.from(entry.slice(3), "latin1").toString(), attic));
    if (tamed.length) return this.#unindexed();
    const paths = (gone: boolean) =>
      changed.filter((entry) => (entry[1] === "D") === gone).map((entry) => entry.slice(3));
    return { present: paths(false), deleted: paths(true) };
  }

  /** Makes the files match `tree`. Ignored files stay. */
  async restore(tree: string): Promise<void> {
    if ((await this.snapshot()) === tree) return;
    await this.#indexing(() => {
      this.#indexed = undefined;
      return this.git.text(["read-tree", "--reset", "-u", tree]);
    });
  }

  /** Lets `read` see the run's own files, and never those of a trial that runs beside it. */
  async steadily<T>(read: () => Promise<T>): Promise<T> {
    const { swap } = this;
    const reading = swap.then(read);
    await reading.catch(() => {});
    return swap === this.swap ? reading : this.steadily(read);
  }

  /** Every file that is not ignored. */
  async files(): Promise<string[]> {
    const entries = await this.git.fields(["ls-files", "-z", "-t", "--exclude-standard", "-c", "-o", "-d"]);
    const gone = new Set(entries.filter((entry) => entry.startsWith("R")).map((entry) => entry.slice(2)));
    return entries
      .map((entry) => entry.slice(2))
      .filter((file) => !gone.has(file))
      .sort();
  }

  /** What appeared since the last snapshot. With `folders`, a wholly new folder is one entry that ends in a slash. */
  untracked(folders = false): Promise<string[]> {
    const collapse = folders ? ["--directory", "--no-empty-directory"] : [];
    return this.git.fields(["ls-files", "-z", "--others", "--exclude-standard", ...collapse]);
  }

  /** Keeps these exact paths out of every later snapshot. */
  exclude(paths: readonly string[]): void {
    const patterns = paths.map((file) => `/${file.replace(/[\\*?[\] ]/g, "\\$&").replaceAll("\n", "?")}\n`);
    if (paths.length) fs.appendFileSync(this.excludes, patterns.join(""));
  }
}

/** The names of the user's clean and smudge filters that a workspace does not run. */
export function unknownFilters({ config }: Repository): string[] {
  const names = [...config.keys()].flatMap((key) => /^filter\.(.+)\.\w+$/.exec(key)?.[1] ?? []);
  return [...new Set(names)].filter((name) => !KNOWN_FILTERS.test(name));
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
