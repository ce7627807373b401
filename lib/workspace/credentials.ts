import os from "node:os";
import path from "node:path";
import fs from "fs-extra";
import { writeAtomic } from "../base/files.ts";
import { realPath } from "../base/paths.ts";
import { type Environment, isSecretName, type Secrets } from "../base/secrets.ts";
import { digest } from "../base/text.ts";

const words = (list: string) => list.trim().split(/\s+/);

const IN_HOME = [
  ...words(`
    .ssh .gnupg .aws .azure .kube .docker .oci .terraform.d .terraformrc .vault-token .pulumi .fly .netlify .env .envrc
    .git-credentials .git-credential-cache .cache/git .pgpass .my.cnf .s3cfg .boto .pypirc .password-store .1password
    .claude .claude.json .codex .gemini .cursor .anthropic .cache/huggingface/token .local/share/keyrings .Xauthority
    .bash_history .zsh_history .bashrc .bash_profile .profile .zshrc .zshenv .zprofile .local/share/fish
    .mozilla .thunderbird .pki .colima .lima .orbstack .rd/docker.sock Library/Keychains Library/Cookies`),
  ...["Google", "Firefox", "Code", "Cursor"].map((name) => `Library/Application Support/${name}`),
];
const IN_CONFIG = words(`
  gh hub glab-cli git/credentials gcloud doctl op sops rclone containers helm anthropic claude github-copilot fish
  google-chrome chromium BraveSoftware Code Cursor`);
/** Variables that name a socket or a file of credentials, though their names do not look secret. */
const POINTERS = words(`
  DOCKER_HOST DOCKER_CONFIG CONTAINER_HOST KUBECONFIG GNUPGHOME GPG_AGENT_INFO GH_CONFIG_DIR GLAB_CONFIG_DIR
  AWS_CONFIG_FILE CLOUDSDK_CONFIG CLAUDE_CONFIG_DIR CODEX_HOME XDG_RUNTIME_DIR DBUS_SESSION_BUS_ADDRESS TMUX
  VSCODE_GIT_IPC_HANDLE VSCODE_IPC_HOOK_CLI XAUTHORITY`);
/** A `key = value` line of an INI, TOML or YAML file whose key speaks of a credential. */
const CREDENTIAL_LINE =
  /^[ \t]*(?:[^\s=[]*(?:auth(?!or)|token|pass|secret|extraheader)[\w-]*|(helper))[ \t]*[=:][ \t]*(.*)$/gim;

export function homeOf(env: Environment): string {
  return env.HOME ?? os.homedir();
}

export function configHomeOf(env: Environment): string {
  return env.XDG_CONFIG_HOME || path.join(homeOf(env), ".config");
}

export function cargoHomeOf(env: Environment): string {
  return env.CARGO_HOME || path.join(homeOf(env), ".cargo");
}

/** Whether a variable leads to credentials or to a service that acts for the user. */
export function isPointer(name: string): boolean {
  return POINTERS.includes(name);
}

/** The paths in a variable such as `unix:///run/docker.sock` or `/tmp/tmux-0/default,12,0`. */
export function pathsIn(value = ""): string[] {
  const parts = value.replace(/^unix:(\/\/|path=)/, "").split(/[:,]/);
  return parts.filter((part) => path.isAbsolute(part) && !/^\/(proc|dev(?!\/shm))\//.test(part));
}

/** The files, folders and sockets that no command sees. */
export function credentialPlaces(env: Environment): string[] {
  // Of a name that only looks secret, such as `AUTH_DIR`, a folder may be anything.
  const isNoFolder = (place: string) => fs.existsSync(place) && !fs.statSync(place).isDirectory();
  const named = Object.entries(env).flatMap(([name, value]) => {
    if (isPointer(name)) return pathsIn(value);
    return isSecretName(name) ? pathsIn(value).filter(isNoFolder) : [];
  });
  return [
    ...IN_HOME.map((name) => path.join(homeOf(env), name)),
    ...IN_CONFIG.map((name) => path.join(configHomeOf(env), name)),
    ...["/etc/shadow", "/var/lib/lxd", "/var/lib/incus", "/var/snap/lxd"],
    ...named,
  ];
}

/** What package managers log in with. Set-up alone sees it. */
export function registryLogins(env: Environment): string[] {
  return [
    ...words(".netrc .gem/credentials").map((name) => path.join(homeOf(env), name)),
    ...words("pypoetry/auth.toml composer/auth.json").map((name) => path.join(configHomeOf(env), name)),
    ...words("credentials credentials.toml").map((name) => path.join(cargoHomeOf(env), name)),
  ];
}

/** Package managers' settings, which every command needs, and which may hold logins too. */
export function registrySettings(env: Environment): string[] {
  const inHome = words(`
    .npmrc .yarnrc .yarnrc.yml .bunfig.toml .pip/pip.conf .gradle/gradle.properties .m2/settings.xml`);
  return [
    ...inHome.map((name) => path.join(homeOf(env), name)),
    ...words("pip/pip.conf uv/uv.toml pnpm/rc go/env").map((name) => path.join(configHomeOf(env), name)),
    ...[env.NPM_CONFIG_USERCONFIG, env.npm_config_userconfig, env.PIP_CONFIG_FILE].flatMap((file) => pathsIn(file)),
    path.join(cargoHomeOf(env), "config.toml"),
  ];
}

/** Git's settings for a repository and its submodules, with the files that they include. */
export function gitSettings(env: Environment, gitDir: string): string[] {
  const modules = path.join(gitDir, "modules");
  const files = new Set([
    env.GIT_CONFIG_GLOBAL ?? path.join(homeOf(env), ".gitconfig"),
    path.join(configHomeOf(env), "git/config"),
    ...[gitDir, ...gitFoldersIn(modules)].map((folder) => path.join(folder, "config")),
    path.join(gitDir, "config.worktree"),
  ]);
  for (const file of files) {
    for (const [, included = ""] of contentOf(file).matchAll(/^[ \t]*path[ \t]*=[ \t]*"?([^"\r\n]+)/gim)) {
      files.add(path.resolve(path.dirname(file), included.trim().replace(/^~(?=\/)/, homeOf(env))));
    }
  }
  return [...files];
}

/** A submodule's name may have slashes in it, so its git folder can lie at any depth. */
function gitFoldersIn(folder: string): string[] {
  if (!fs.existsSync(folder)) return [];
  if (fs.existsSync(path.join(folder, "HEAD"))) return [folder, ...gitFoldersIn(path.join(folder, "modules"))];
  const children = fs.readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  return children.flatMap((entry) => gitFoldersIn(path.join(folder, entry.name)));
}

/** Copies each of `files` that holds a credential into `folder` without it, and teaches `secrets` the value. */
export function cleanCopies(files: readonly string[], folder: string, secrets: Secrets): Map<string, string> {
  const copies = new Map<string, string>();
  for (const file of files) {
    const text = contentOf(file);
    const clean = withoutCredentials(text);
    if (clean === text) continue;
    secrets.addUrl(text);
    for (const [, helper, value = ""] of text.matchAll(CREDENTIAL_LINE)) {
      const word = /([\w+/=.~-]+)["']?\s*$/.exec(value)?.[1] ?? "";
      if (!helper && /\d/.test(word)) secrets.add(word);
    }
    const copy = path.join(folder, digest(file));
    writeAtomic(copy, clean);
    copies.set(realPath(file) ?? file, copy);
  }
  return copies;
}

export function withoutCredentials(settings: string): string {
  return settings
    .replace(CREDENTIAL_LINE, "")
    .replace(/(<pass(?:word|phrase)>)[^<]*/g, "$1")
    .replace(/(https?:\/\/)[^\s/]*@/gi, "$1");
}

/** The text of a settings file, or nothing where there is none that we can read. */
export function contentOf(file: string): string {
  try {
    return fs.existsSync(file) && fs.statSync(file).isFile() ? fs.readFileSync(file, "utf8") : "";
  } catch {
    return "";
  }
}
