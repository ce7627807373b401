import { createRequire } from "node:module";
import path from "node:path";
import fs from "fs-extra";
import { githubAction } from "../backlog/github-action.ts";
import { UsageError } from "../base/errors.ts";
import { packageRoot } from "../base/files.ts";
import { ownCommand } from "../base/own-command.ts";
import { isInside } from "../base/paths.ts";
import type { Environment } from "../base/secrets.ts";
import { didYouMean, shellQuote } from "../base/text.ts";
import { detectProject } from "../project/detect.ts";
import type { Project } from "../project/project.ts";
import { openRepository } from "../workspace/repository.ts";
import { Trees } from "../workspace/trees.ts";

export interface InitOptions {
  /** Of `builtIns()`. The kind may be left out where the name alone is clear. */
  names: string[];
  repo?: string;
  layer?: string;
  githubAction?: boolean;
}

export interface Initialised {
  /** Absent when the repository has no commit to read it from. */
  project?: Project;
  files: { path: string; created: boolean }[];
  /** Commands to run next, in order. */
  next: string[];
}

/** Where the package keeps each kind of file. Its skills are code, so a copy of their text would do nothing. */
const SOURCES = {
  workflows: "workflows",
  prompts: "prompts",
  gates: "gates",
  commands: "prompts/commands",
};

/** What can be copied out, by names such as `prompts/review`. */
export function builtIns(): Map<string, string> {
  const entries = Object.entries(SOURCES).flatMap(([kind, folder]) => {
    const dir = path.join(packageRoot, folder);
    const files = fs.readdirSync(dir).filter((file) => path.extname(file));
    return files.map((file) => [`${kind}/${path.parse(file).name}`, path.join(dir, file)] as const);
  });
  return new Map(entries);
}

/** Copies built-in files into the project's layer. A file that is there already is left as it is. */
export async function init(options: InitOptions, env: Environment): Promise<Initialised> {
  const { root, git, gitDir } = await openRepository(options.repo ?? ".", env);
  const layer = path.resolve(options.layer ?? path.join(root, "agentic-layer"));
  const names = options.names.length || options.githubAction ? options.names : ["workflows/sdlc"];
  const copies = names.map(findBuiltIn);
  const head = await git.attempt(["rev-parse", "--verify", "--quiet", "HEAD"]);
  const project = head ? await detectProject(new Trees(git, gitDir), head, {}) : undefined;

  const files = copies.map(({ kind, source }) =>
    create(path.join(layer, kind, path.basename(source)), (target) => fs.copySync(source, target)),
  );
  const script = files[copies.findIndex(({ kind }) => kind === "workflows")]?.path;
  if (options.githubAction) {
    const action = githubAction();
    files.push(create(path.join(root, action.path), (target) => fs.outputFileSync(target, action.text)));
  }
  return { project, files, next: script ? nextSteps(script, root, layer) : [] };
}

function findBuiltIn(given: string): { kind: string; source: string } {
  const known = builtIns();
  const name = given.replace(/\.(ts|md|ya?ml)$/, "");
  const [found, ...others] = [...known].filter(([full]) => full === name || path.basename(full) === name);
  if (!found) {
    const names = [...known.keys()].flatMap((full) => [full, path.basename(full)]);
    throw new UsageError(
      `There is no built-in "${given}".${didYouMean(name, names)} "phasekit init --list" lists them.`,
    );
  }
  if (others.length)
    throw new UsageError(`"${given}" could be ${[found, ...others].map(([full]) => full).join(" or ")}. Say which.`);
  return { kind: path.dirname(found[0]), source: found[1] };
}

function create(target: string, write: (target: string) => void): Initialised["files"][number] {
  const created = !fs.lstatSync(target, { throwIfNoEntry: false });
  if (created) write(target);
  return { path: target, created };
}

/** In a Node project the script runs with tsx, once both are installed there. In any other, the command runs it. */
function nextSteps(script: string, root: string, layer: string): string[] {
  const shown = (file: string) => shellQuote(path.relative(".", file) || ".");
  const repo = shown(root) === "." ? "" : ` --repo ${shown(root)}`;
  const flags = layer === path.join(root, "agentic-layer") ? repo : `${repo} --layer ${shown(layer)}`;
  const doctor = `${ownCommand()} doctor${flags}`;
  const start = `${shown(script)}${flags} "What should change"`;
  const inPackage = fs.existsSync(path.join(root, "package.json")) && isInside(root, script);
  if (!inPackage) return [doctor, `${ownCommand()} run ${start}`];

  // By its bare name, the registry would give whatever someone else has put there.
  const sources = Object.entries({ phasekit: "<phasekit's tarball or git URL>", tsx: "tsx" });
  const missing = sources.flatMap(([name, source]) => (canImport(name, script) ? [] : source)).join(" ");
  const prefix = repo && ` --prefix ${shown(root)}`;
  const install = missing ? [`${installerOf(root) ?? `npm install${prefix}`} -D ${missing}`] : [];
  return [...install, doctor, `npx${prefix} tsx ${start}`];
}

function installerOf(root: string): string | undefined {
  const locks = { "pnpm-lock.yaml": "pnpm", "yarn.lock": "yarn", "bun.lock": "bun", "bun.lockb": "bun" };
  const manager = Object.entries(locks).find(([file]) => fs.existsSync(path.join(root, file)))?.[1];
  return manager && `${manager} add`;
}

function canImport(name: string, from: string): boolean {
  try {
    return Boolean(createRequire(from).resolve(`${name}/package.json`));
  } catch {
    return false;
  }
}
