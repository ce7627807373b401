import path from "node:path";
import fs from "fs-extra";
import { isInside, realPath } from "../base/paths.ts";
import type { Environment, Secrets } from "../base/secrets.ts";
import { cargoHomeOf, contentOf, homeOf, isPointer } from "./credentials.ts";
import { LOCATION } from "./git.ts";

const UNATTENDED = {
  ...{ CI: "1", NO_COLOR: "1", TERM: "dumb", PAGER: "cat" },
  ...{ GIT_PAGER: "cat", GIT_EDITOR: ":", GIT_TERMINAL_PROMPT: "0" },
  // Python trusts a .pyc by size and whole seconds, so it would run stale code after a quick swap of trees.
  PYTHONDONTWRITEBYTECODE: "1",
};
/** These describe our own process or the user's checkout, and would mislead a command in the worktree. */
const OURS = new RegExp(
  [
    "^(VIRTUAL_ENV|UV_PROJECT_ENVIRONMENT|CARGO_TARGET_DIR|NODE_TEST_CONTEXT|JEST_WORKER_ID|FORCE_COLOR|BASH_ENV)$",
    "^(INIT_CWD|OLDPWD|PWD|GIT_ASKPASS|SSH_ASKPASS|npm_config_local_prefix|npm_command)$",
    "^npm_(package|lifecycle)_",
  ].join("|"),
);
const PACKAGE_MANAGERS = /^(npm_config|YARN|PIP|UV|POETRY|CARGO_REGISTRIES|BUNDLE)_|^(GO|HTTPS?_|ALL_)PROXY$/i;
const NEVER_FOR_SETUP = /^(GH|GITHUB|GITLAB|ANTHROPIC|OPENAI)_|PUBLISH|PYPI_TOKEN/;

/** What every command gets: no secret, no way to the user's agents, and no module of their checkout. */
export function commandEnv(secrets: Secrets, checkout: string, pass: readonly string[]): Environment {
  const wanted = (name: string) => pass.includes(name) || !(OURS.test(name) || LOCATION.test(name) || isPointer(name));
  const env = Object.fromEntries(Object.entries(secrets.childEnv(pass)).filter(([name]) => wanted(name)));
  for (const name of ["PYTHONPATH", "NODE_PATH"].filter((list) => env[list])) {
    env[name] = mapList(env[name], (entry) => (isInside(checkout, entry) ? [] : entry));
  }
  return { ...env, ...UNATTENDED };
}

/** What set-up gets besides: package managers' own variables, and those that the user's `.npmrc` files name. */
export function setupEnv(env: Environment, checkout: string): Environment {
  const npmrc = [homeOf(env), checkout].map((folder) => contentOf(path.join(folder, ".npmrc"))).join("\n");
  const needed = (name: string) => PACKAGE_MANAGERS.test(name) || npmrc.includes(`\${${name}}`);
  return Object.fromEntries(
    Object.entries(env).filter(([name]) => needed(name) && !NEVER_FOR_SETUP.test(name) && !OURS.test(name)),
  );
}

/** The home folder is read-only in the sandbox, so tools are pointed at caches of our own. */
export function sandboxEnv(env: Environment, cache: string, tmp: string): Environment {
  const at = (name: string) => path.join(cache, name);
  lendSettings(cargoHomeOf(env), at("cargo"), ["config.toml", "config", "credentials.toml", "credentials"]);
  lendSettings(env.GRADLE_USER_HOME ?? path.join(homeOf(env), ".gradle"), at("gradle"), ["gradle.properties"]);
  return {
    ...{ TMPDIR: tmp, TMP: tmp, TEMP: tmp },
    ...{ XDG_CACHE_HOME: cache, XDG_STATE_HOME: at("state"), npm_config_cache: at("npm"), NPM_CONFIG_CACHE: at("npm") },
    ...{ YARN_GLOBAL_FOLDER: at("yarn-berry"), COREPACK_HOME: at("corepack"), BUN_INSTALL_CACHE_DIR: at("bun") },
    ...{ PIP_CACHE_DIR: at("pip"), UV_CACHE_DIR: at("uv"), POETRY_CACHE_DIR: at("poetry") },
    ...{ PNPM_HOME: at("pnpm-home"), UV_PYTHON_INSTALL_DIR: at("uv-python"), PRE_COMMIT_HOME: at("pre-commit") },
    ...{ GOCACHE: at("go-build"), GOPATH: at("go"), GOMODCACHE: at("go/pkg/mod") },
    ...{ CARGO_HOME: at("cargo"), GRADLE_USER_HOME: at("gradle") },
    MAVEN_OPTS: `${env.MAVEN_OPTS ?? ""} -Dmaven.repo.local=${at("m2")}`.trim(),
    // Version managers such as fnm, and NixOS, reach their programs through links in /run, which is hidden.
    PATH: env.PATH && mapList(env.PATH, (entry) => (isInside("/run", entry) && realPath(entry)) || entry),
  };
}

/** Links a tool's settings into the home that we give it. The sandbox still decides what the links show. */
function lendSettings(from: string, to: string, names: readonly string[]): void {
  for (const name of names.filter((file) => fs.existsSync(path.join(from, file)))) {
    // Commands can write the cache, and a link that one left there must not send our write elsewhere.
    if (fs.lstatSync(to, { throwIfNoEntry: false })?.isDirectory() === false) fs.rmSync(to);
    fs.ensureDirSync(to);
    try {
      fs.symlinkSync(path.join(from, name), path.join(to, name));
    } catch {
      // An earlier run has made it.
    }
  }
}

function mapList(list: string | undefined, map: (entry: string) => string | string[]): string {
  return (list ?? "").split(path.delimiter).flatMap(map).join(path.delimiter);
}
