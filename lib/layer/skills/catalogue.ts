import path from "node:path";
import fs from "fs-extra";
import { messageOf, UsageError } from "../../base/errors.ts";
import { didYouMean } from "../../base/text.ts";
import { namesIn, type Place, placesOf, type Surroundings } from "./places.ts";
import { readSkill, type Skill, type Source } from "./skill.ts";

/** A file that does not load. It keeps its name, so that no other runs in its place. */
export interface Broken extends Source {
  name: string;
  problem: string;
}

/** Every skill and command within reach. */
export interface Catalogue {
  /** Those that load, and that no other of the same name hides. */
  skills: Skill[];
  broken: Broken[];
  hidden: { skill: Skill; by: Source }[];
}

const MAX_DEPTH = 4;
const NOT_A_SKILL = /^(readme|license|changelog|contributing|agents|claude)\.md$/i;

/** The one loader. A skill wins over a command of the same name, and anything wins over what is built in. */
export async function loadCatalogue(surroundings: Surroundings): Promise<Catalogue> {
  const places = await placesOf(surroundings);
  const rounds = [false, true].flatMap((builtIn) =>
    (["skill", "command"] as const).flatMap((kind) =>
      places.filter(({ origin }) => (origin === "built-in") === builtIn).map((place) => ({ kind, place })),
    ),
  );
  const catalogue: Catalogue = { skills: [], broken: [], hidden: [] };
  const names = new Map<string, Source>();
  // One folder is often a link to another, so that several agents share it.
  const seen = new Set<string>();
  for (const { kind, place } of rounds) {
    for (const source of sourcesIn(place, kind, seen)) {
      const entry = load(source);
      if (names.has(entry.name) && place.within) entry.name = `${place.within}:${entry.name}`;
      const by = names.get(entry.name);
      if (!by) names.set(entry.name, entry);
      if ("problem" in entry) catalogue.broken.push(entry);
      else if (by) catalogue.hidden.push({ skill: entry, by });
      else catalogue.skills.push(entry);
    }
  }
  return catalogue;
}

/** By its name, with or without a slash before it. Failing that, by its file's name or without its plugin's. */
export function findSkill({ skills, broken }: Catalogue, wanted: string): Skill | undefined {
  const name = wanted.replace(/^\//, "");
  const entries = [...skills, ...broken];
  const alike = entries.filter((entry) => entry.prefix + entry.stem === name || entry.name === entry.prefix + name);
  const found = entries.find((entry) => entry.name === name) ?? (alike.length === 1 ? alike[0] : undefined);
  if (found && "problem" in found) throw new UsageError(found.problem);
  return found;
}

export function getSkill(catalogue: Catalogue, name: string): Skill {
  const skill = findSkill(catalogue, name);
  if (skill) return skill;
  const names = catalogue.skills.map((other) => other.name);
  throw new UsageError(`There is no skill or command "${name}".${didYouMean(name, names)}`);
}

function load(source: Source): Skill | Broken {
  try {
    return readSkill(source);
  } catch (error) {
    return { ...source, name: source.prefix + source.stem, problem: messageOf(error) };
  }
}

/** Skills may be sorted into folders. So may commands, and there the folder is part of the name: `git:commit`. */
function sourcesIn({ dir: root, origin, plugin, namespace }: Place, kind: Source["kind"], seen: Set<string>): Source[] {
  const walk = (dir: string, prefix: string, depth: number): Source[] =>
    namesIn(dir).flatMap((name) => {
      const entry = path.join(dir, name);
      const main = namesIn(entry).find((file) => /^skill\.md$/i.test(file));
      const source = { kind, origin, plugin, prefix };
      if (main) return { ...source, file: path.join(entry, main), stem: name };
      if (!name.endsWith(".md"))
        return depth < MAX_DEPTH ? walk(entry, kind === "command" ? `${prefix}${name}:` : prefix, depth + 1) : [];
      const wanted = !NOT_A_SKILL.test(name) && (kind === "command" || depth === 0);
      return wanted ? { ...source, file: entry, stem: name.slice(0, -3) } : [];
    });
  return walk(path.join(root, `${kind}s`), namespace ? `${namespace}:` : "", 0).filter(({ file }) => {
    const real = fs.existsSync(file) ? fs.realpathSync(file) : file;
    return !seen.has(real) && seen.add(real);
  });
}
