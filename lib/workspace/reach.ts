import path from "node:path";
import fs from "fs-extra";
import { packageRoot } from "../base/files.ts";
import { isInside, realPath, searchPath } from "../base/paths.ts";
import type { Environment, Secrets } from "../base/secrets.ts";
import * as credentials from "./credentials.ts";
import type { Rule } from "./sandbox.ts";

/** The places of one run. */
export interface Places {
  /** The user's own, secrets and all. */
  env: Environment;
  worktree: string;
  /** The user's checkout, and the git folder that it shares with the worktree. */
  checkout: string;
  gitDir: string;
  /** The folder with every run's journal and worktree. */
  state: string;
  tmp: string;
  cache: string;
  /** More folders that commands must not see. */
  hidden: readonly string[];
  /** Variables that commands get although they look secret. What they point at is visible too. */
  passEnv: readonly string[];
}

/** What one command needs beyond the usual. Each path wins over hiding. */
export interface Extras {
  /** Set-up keeps the network, and the package manager's own configuration. */
  setup?: boolean;
  readable?: readonly string[];
  writable?: readonly string[];
  /** Files to show in place of others, by the path that they replace. */
  replaced?: ReadonlyMap<string, string>;
}

/** Where toolchains say that they live. */
const TOOLCHAINS = new RegExp(
  [
    "^(HOME|GOROOT|(NVM|ASDF_DATA|MISE_DATA)_DIR|(PYENV|RBENV|DOTNET)_ROOT|CONDA_PREFIX)$",
    "^(XDG_CONFIG|XDG_DATA|RUSTUP|CARGO|JAVA|VOLTA|PNPM|GEM|GRADLE_USER)_HOME$",
    "^(SSL_CERT_(FILE|DIR)|NODE_EXTRA_CA_CERTS|\\w+_CA_BUNDLE)$",
  ].join("|"),
);
/** The local databases that a project's tests may use, as they may on loopback. */
const DATABASES = ["/run/postgresql", "/run/mysqld"];

/** Works out the sandbox's rules: what commands may write, and what they must not see. */
export class Reach {
  readonly #places: Places;
  readonly #usual: Draft[];
  readonly #logins: Draft[];

  /** `privateDir` is out of commands' reach, and gets copies of settings files without their credentials. */
  constructor(places: Places, secrets: Secrets, privateDir: string) {
    const { env, worktree, gitDir, state, tmp, cache, hidden, passEnv } = places;
    const cleaned = (files: string[]) => replacements(credentials.cleanCopies(files, privateDir, secrets));
    const passed = passEnv.flatMap((name) => credentials.pathsIn(env[name]));
    this.#places = places;
    this.#usual = [
      ...drafts("read", ["/etc/resolv.conf", ...this.#tools()]),
      ...drafts("hide", ["/run", state, ...hidden, ...checkoutsOf(places), ...credentials.credentialPlaces(env)]),
      ...(process.platform === "linux" ? [{ path: "/tmp", access: "write" as const, source: tmp }] : []),
      ...drafts("read", [gitDir, ...passed]),
      ...cleaned(credentials.gitSettings(env, gitDir)),
      ...drafts("write", [worktree, tmp, cache]),
      { path: path.join(worktree, ".git"), access: "read" },
    ];
    this.#logins = [...drafts("hide", credentials.registryLogins(env)), ...cleaned(credentials.registrySettings(env))];
  }

  /** Made for each command, since a rule for a path that has gone would fail it. */
  rules({ setup, readable = [], writable = [], replaced = new Map() }: Extras, network: boolean): Rule[] {
    return settle([
      ...this.#usual,
      ...(setup ? [] : this.#logins),
      ...drafts("read", [...(network ? DATABASES : []), ...readable]),
      ...drafts("write", writable),
      ...replacements(replaced),
    ]);
  }

  /**
   * What to show so that the program `file` works: in /tmp or a checkout, the `node_modules` or the folder at the
   * top that it lies in, since it may need what is beside it.
   */
  surroundings(file: string): string[] {
    const tops = [...checkoutsOf(this.#places), "/tmp"].flatMap((folder) => realPath(folder) ?? []);
    return [file, realPath(file) ?? file].flatMap((place) => {
      if (tops.includes(place)) return [];
      const top = tops.find((folder) => isInside(folder, place));
      const packages = /^.*?\/node_modules(?=\/|$)/.exec(place)?.[0];
      return top ? [place, packages ?? topOf(top, place)] : place;
    });
  }

  #tools(): string[] {
    const { env, checkout, gitDir } = this.#places;
    const named = Object.entries(env).filter(([name]) => TOOLCHAINS.test(name));
    const borrowed = credentials.contentOf(path.join(gitDir, "objects/info/alternates")).split("\n");
    return [
      ...[process.execPath, ...searchPath(env.PATH), ...named.flatMap(([, value]) => credentials.pathsIn(value))],
      ...["lib", "dist"].map((name) => path.join(packageRoot, name)),
      // The hooks that lefthook and pre-commit install name programs in these.
      ...["node_modules", ".venv", "venv"].map((name) => path.join(checkout, name)),
      ...borrowed.filter((folder) => path.isAbsolute(folder)),
    ].flatMap((tool) => this.surroundings(tool));
  }
}

type Draft = Omit<Rule, "folder">;

function drafts(access: Rule["access"], paths: readonly string[]): Draft[] {
  return [...new Set(paths)].map((place) => ({ path: place, access }));
}

function replacements(files: ReadonlyMap<string, string>): Draft[] {
  return [...files].map(([place, source]) => ({ path: place, access: "read", source }));
}

/** Checkouts hold secrets such as `.env`. One that is the home folder holds the toolchains too, and must stay. */
function checkoutsOf({ env, checkout, gitDir }: Places): string[] {
  const home = realPath(credentials.homeOf(env)) ?? "";
  const main = path.basename(gitDir) === ".git" ? [path.dirname(gitDir)] : [];
  return [checkout, ...main].filter((folder) => !isInside(folder, home));
}

/** Resolves links, orders from the root down, and drops the rules that change nothing: each one costs time. */
function settle(all: readonly Draft[]): Rule[] {
  const byPath = new Map<string, Draft>();
  for (const draft of all) {
    const real = realPath(draft.path);
    if (real && real !== "/") byPath.set(real, { ...draft, path: real });
  }
  const rules: Rule[] = [];
  for (const draft of [...byPath.values()].sort((a, b) => a.path.length - b.path.length)) {
    const above = rules.findLast((rule) => isInside(rule.path, draft.path));
    const inherited = above?.source ? "hide" : (above?.access ?? "read");
    if (draft.source ? inherited === "hide" : draft.access === inherited) continue;
    // A command could swap the folders on the way to a mount point in its own /tmp, but not a mount at the top.
    const top = above?.source && topOf(above.path, draft.path);
    if (top && top !== draft.path) rules.push({ path: top, access: "hide", folder: true });
    rules.push({ ...draft, folder: fs.statSync(draft.path).isDirectory() });
  }
  return rules;
}

/** The entry of `folder` that `place` lies in. */
function topOf(folder: string, place: string): string {
  return path.join(folder, path.relative(folder, place).split(path.sep)[0] ?? "");
}
