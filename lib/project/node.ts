import path from "node:path";
import { z } from "zod";
import { managerOf } from "./node-managers.ts";
import { matcher } from "./paths.ts";
import { allOf, type Ecosystem, higherSuites, type Source } from "./project.ts";

const Globs = z.array(z.string());
const Manifest = z.looseObject({
  scripts: z.record(z.string(), z.string().catch("")).catch({}),
  packageManager: z.string().optional().catch(undefined),
  workspaces: z.union([Globs, z.object({ packages: Globs }).transform(({ packages }) => packages)]).catch([]),
});
type Manifest = z.infer<typeof Manifest>;

async function manifestOf(source: Source, folder = "."): Promise<Manifest | undefined> {
  try {
    return Manifest.parse(JSON.parse((await source.read(path.posix.join(folder, "package.json"))) ?? ""));
  } catch {
    return undefined;
  }
}

/** The first of `names` that is a real script, and not the one that `npm init` writes. */
function scriptOf({ scripts }: Manifest, names: readonly string[]): string | undefined {
  return names.find((name) => scripts[name] && !scripts[name].includes("no test specified"));
}

async function workspacesOf(source: Source, root: Manifest): Promise<Map<string, Manifest>> {
  const listed =
    /^packages:.*\n((?:[ #-].*\n?|\n)*)/m.exec((await source.read("pnpm-workspace.yaml")) ?? "")?.[0] ?? "";
  const pnpm = listed.replace(/^packages:|#.*/g, "").match(/[!\w.*@][^\s"',[\]]*/g) ?? [];
  const globs = [...root.workspaces, ...pnpm].map((glob) => glob.replace(/^(!?)\.\/|\/$/g, "$1")).filter(Boolean);
  const isWorkspace = matcher(globs);
  const folders = source.files.filter((file) => file.endsWith("/package.json")).map(path.posix.dirname);
  const found = new Map<string, Manifest>();
  for (const folder of folders.filter(isWorkspace)) {
    const manifest = await manifestOf(source, folder);
    if (manifest) found.set(folder, manifest);
  }
  return found;
}

const RUNS_SCRIPTS =
  /\b(?:npm|pnpm|yarn|bun|turbo|lerna|nx|npm-run-all|run-[sp]|concurrently|node --run)\b([^&|;\n]*)/g;
const REACHES_WORKSPACES =
  /--(workspace|recursive|filter|prefix|cwd)|\s-(w|ws|r|F|C)\b|\b(workspaces?|turbo|lerna|nx|cd)\s/;

export const node: Ecosystem = {
  markers: ["package.json"],
  tools: /\b(npm|npx|pnpm|yarn|bun|node|jest|vitest|_?mocha)\b/i,

  async detect(source) {
    const manifest = await manifestOf(source);
    if (!manifest) return undefined;
    const manager = await managerOf(source, manifest.packageManager);
    const workspaces = await workspacesOf(source, manifest);
    /** The root's script, or else that of the workspaces. */
    const commands = (names: string[]) => {
      const own = scriptOf(manifest, names);
      if (own) return [manager.run(own)];
      const having = (name: string) => [...workspaces].filter(([, each]) => scriptOf(each, [name])).map(([at]) => at);
      const shared = names.find((name) => having(name).length);
      return shared ? manager.runInEach(shared, having(shared)) : [];
    };
    const command = (names: string[]) => allOf(commands(names));
    const watches = /\b(watch|nodemon)/.test(manifest.scripts.test ?? "");
    const unit = commands([...(watches ? ["test:ci", "test:run", "test:once"] : []), "test", "test:unit"]);
    const hasDependencies = Object.keys(manifest).some((key) => /dependencies$/i.test(key));
    return {
      type: "node",
      language: source.files.some((file) => /^tsconfig.*\.json$/.test(file)) ? "TypeScript" : "JavaScript",
      setup: hasDependencies || workspaces.size ? manager.install : undefined,
      tests: [...unit.map((each) => ({ command: each, level: "unit" as const })), ...higherSuites(command)],
      hasTests: unit.length > 0,
      lint: command(["lint"]),
      typecheck: command(["typecheck", "type-check", "check-types", "check:types"]),
    };
  },

  async scripts(command, source) {
    const root = await manifestOf(source);
    const calls = [...command.matchAll(RUNS_SCRIPTS)].flatMap(([, words = ""]) => words.match(/[\w:.*-]+/g) ?? []);
    if (!root || !calls.length) return [];
    const others = REACHES_WORKSPACES.test(command) ? (await workspacesOf(source, root)).values() : [];
    // `npm:` is how concurrently names a script, and `*` is how npm-run-all names several.
    const names = calls.map((word) => word.replace(/^:/, "").replace(/^t$/, "test")).filter(Boolean);
    const isCalled = matcher(names.flatMap((name) => [`pre${name}`, name, `post${name}`]));
    return [root, ...others].flatMap(({ scripts }) =>
      Object.entries(scripts).flatMap(([name, text]) => (name && isCalled(name) ? text : [])),
    );
  },
};
