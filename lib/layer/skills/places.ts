import os from "node:os";
import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { fieldOf } from "../../base/errors.ts";
import { packageRoot } from "../../base/files.ts";
import type { Environment } from "../../base/secrets.ts";
import type { Git } from "../../workspace/git.ts";
import type { Source } from "./skill.ts";

/** Where to look. The folder of `git` is the user's checkout: never a worktree, which agents can write. */
export interface Surroundings {
  git: Git;
  layerDir: string;
  env: Environment;
}

/** A folder that may hold `skills/` and `commands/`. */
export interface Place extends Pick<Source, "origin" | "plugin"> {
  dir: string;
  /** A plugin's name, which every name in it starts with. */
  namespace?: string;
  /** The package of a monorepo that it lies in. */
  within?: string;
}

interface Plugin {
  dir: string;
  name: string;
}

const FOLDERS = [".claude", ".agents"];
const NESTED = /^(.+?)\/(?:\.claude|\.agents)\/(?:skills|commands)\b/;

/** Every place, the one that wins first. */
export async function placesOf({ git, layerDir, env }: Surroundings): Promise<Place[]> {
  const home = env.HOME ?? os.homedir();
  const claude = claudeFolder(env);
  const inProject = (within: string) =>
    FOLDERS.map((folder): Place => ({ dir: path.join(git.dir, within, folder), origin: "project", within }));
  const own = [claude, path.join(home, ".agents"), env.CODEX_HOME ?? path.join(home, ".codex")];
  const plugins = [
    ...[layerDir, path.join(git.dir, ".claude"), claude].flatMap(pluginsIn),
    ...installedPlugins(claude, git.dir),
  ];
  return [
    { dir: layerDir, origin: "project" },
    ...["", ...(await packagesWithSkills(git))].flatMap(inProject),
    ...own.map((dir): Place => ({ dir, origin: "user" })),
    ...plugins.map(pluginAt),
    { dir: path.join(packageRoot, "prompts"), origin: "built-in" },
  ];
}

export function claudeFolder(env: Environment): string {
  return env.CLAUDE_CONFIG_DIR ?? path.join(env.HOME ?? os.homedir(), ".claude");
}

/** Git knows the files already, and what to leave out, such as `node_modules`. */
async function packagesWithSkills(git: Git): Promise<string[]> {
  const patterns = FOLDERS.map((folder) => `*/${folder}/*`);
  const files = await git.fields(["ls-files", "-z", "--cached", "--others", "--exclude-standard", "--", ...patterns]);
  const packages = new Set(files.flatMap((file) => NESTED.exec(file)?.[1] ?? []));
  return [...packages].sort((a, b) => a.split("/").length - b.split("/").length || a.localeCompare(b));
}

/** Nothing, for what is not a folder that can be read. */
export function namesIn(dir: string): string[] {
  try {
    return fs.readdirSync(dir).filter((name) => !name.startsWith(".") && name !== "node_modules");
  } catch {
    return [];
  }
}

function pluginsIn(parent: string): Plugin[] {
  const dir = path.join(parent, "plugins");
  return namesIn(dir).map((name) => ({ dir: path.join(dir, name), name }));
}

function pluginAt({ dir, name }: Plugin): Place {
  const declared = fieldOf(jsonAt(dir, ".claude-plugin/plugin.json"), "name");
  return { dir, origin: "plugin", plugin: dir, namespace: typeof declared === "string" ? declared : name };
}

const Install = z.object({ installPath: z.string(), projectPath: z.string().optional() });
const Installed = z.object({
  plugins: z.record(z.string(), z.union([z.array(Install), Install.transform((one) => [one])]).catch([])),
});

/** The plugins that Claude Code has installed for this user or this project, less those that are switched off. */
function installedPlugins(claude: string, root: string): Plugin[] {
  const installed = Installed.safeParse(jsonAt(claude, "plugins/installed_plugins.json")).data?.plugins ?? {};
  const settings = [".claude/settings.local.json", ".claude/settings.json"].map((file) => jsonAt(root, file));
  const switches = [...settings, jsonAt(claude, "settings.json")].map((each) => fieldOf(each, "enabledPlugins"));
  return Object.entries(installed)
    .filter(([id]) => switches.map((each) => fieldOf(each, id)).find((on) => on !== undefined) !== false)
    .flatMap(([id, installs]) =>
      installs
        .filter(({ projectPath = root }) => projectPath === root)
        .map(({ installPath }) => ({ dir: installPath, name: id.replace(/@.*/, "") })),
    );
}

/** Another program's file, which may be missing or of any shape. */
export function jsonAt(dir: string, file: string): unknown {
  return fs.readJsonSync(path.join(dir, file), { throws: false });
}
