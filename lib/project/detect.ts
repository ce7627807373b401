import { decodeText } from "../base/files.ts";
import { shellQuote } from "../base/text.ts";
import type { Trees } from "../workspace/trees.ts";
import { makeTargets, recipes } from "./make.ts";
import { ECOSYSTEMS, type Part, partsOf } from "./parts.ts";
import { allOf, type Detected, type Project, type Source, type Suite } from "./project.ts";

export interface Overrides {
  setupCommand?: string;
  testCommand?: string[];
  lintCommand?: string;
  typecheckCommand?: string;
}

/** Reads the project's commands from `commit`. An override wins, and an empty one switches its command off. */
export async function detectProject(trees: Trees, commit: string, overrides: Overrides): Promise<Project> {
  const source = await sourceAt(trees, commit);
  const parts = await partsOf(source);
  const make = await makeTargets(source, parts.find(({ folder, prefix }) => folder === "." && prefix)?.prefix);
  const commands = (kind: "setup" | "lint" | "typecheck") => parts.flatMap((part) => inFolder(part, part[kind]) ?? []);
  const names = (kind: "type" | "language") => [...new Set(parts.map((part) => part[kind]))].join(", ");
  const setups = commands("setup");
  const setup = setups.length > 1 ? setups.map((command) => `(${command})`).join(" && ") : setups[0];
  return {
    type: names("type") || (make.tests.length ? "make" : "unknown"),
    language: names("language") || "unknown",
    setup: (overrides.setupCommand ?? setup) || undefined,
    suites: await withOverride(await suitesOf(parts, make.tests, source), overrides.testCommand, source),
    lint: (overrides.lintCommand ?? make.lint ?? allOf(commands("lint"))) || undefined,
    typecheck: (overrides.typecheckCommand ?? make.typecheck ?? allOf(commands("typecheck"))) || undefined,
  };
}

async function sourceAt(trees: Trees, commit: string): Promise<Source> {
  const files = await trees.files(commit);
  const texts = new Map<string, Promise<string | undefined>>();
  const load = async (file: string) => {
    const bytes = files.includes(file) ? await trees.read(commit, file) : undefined;
    return bytes && decodeText(bytes);
  };
  const read = (file: string) => {
    const text = texts.get(file) ?? load(file);
    texts.set(file, text);
    return text;
  };
  return { files, read };
}

function inFolder({ folder }: Part, command: string | undefined): string | undefined {
  if (!command || folder === ".") return command;
  return `cd ${shellQuote(`./${folder}`)} && ${/;|\|\|/.test(command) ? `(${command})` : command}`;
}

/** `make test` is the project's own word, so it stands for every part whose tools it calls. */
async function suitesOf(parts: readonly Part[], targets: Detected["tests"], source: Source): Promise<Suite[]> {
  const suites: Suite[] = [];
  for (const target of targets) suites.push({ ...target, expanded: await expand(target.command, source) });
  const recipe = suites[0]?.expanded.replace(/.*/, "");
  const isMade = ({ ecosystem }: Part) => recipe !== undefined && ecosystem.tools.test(recipe);
  // A recipe that names no tool, such as a script, is taken to run everything.
  const opaque = recipe !== undefined && !parts.some(isMade);
  for (const part of parts) {
    const made = opaque || isMade(part);
    for (const { command, level } of part.tests) {
      if (made && targets.some((target) => target.level === level)) continue;
      suites.push({ command: inFolder(part, command) ?? command, level, expanded: await expand(command, part.source) });
    }
  }
  return suites;
}

/** An override replaces the ordinary suites. A higher one is dropped if an ordinary one runs it anyway. */
async function withOverride(detected: Suite[], override: string[] | undefined, source: Source): Promise<Suite[]> {
  const given = override?.filter(Boolean).map(async (command): Promise<Suite> => {
    return { command, level: "unit", expanded: await expand(command, source) };
  });
  const ordinary = given ? await Promise.all(given) : detected.filter(({ level }) => level === "unit");
  const reached = new Set(ordinary.flatMap(({ expanded }) => expanded.split("\n")));
  const addsTests = ({ expanded }: Suite) => !reached.has(expanded.split("\n").at(-1) ?? "");
  return ordinary.length
    ? [...ordinary, ...detected.filter((suite) => suite.level !== "unit" && addsTests(suite))]
    : [];
}

/** The command, then every package script and make recipe that it reaches. */
async function expand(command: string, source: Source): Promise<string> {
  const reached = new Set([command]);
  for (const text of reached) {
    const found = await Promise.all([
      recipes(text, source),
      ...ECOSYSTEMS.map((each) => each.scripts?.(text, source) ?? []),
    ]);
    for (const script of found.flat()) reached.add(script);
  }
  return [...reached].join("\n");
}
