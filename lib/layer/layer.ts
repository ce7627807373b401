import path from "node:path";
import fs from "fs-extra";
import { UsageError } from "../base/errors.ts";
import { packageRoot, readText } from "../base/files.ts";
import { didYouMean } from "../base/text.ts";

export interface LayerFile {
  /** The file's name without its extension. */
  name: string;
  path: string;
  text: string;
  builtIn: boolean;
}

const EXTENSIONS = { prompts: /\.md$/i, gates: /\.ya?ml$/i };
const DECLARED = /(?<=\bvariables: {0,9}\[)[^\]]*/g;
type Kind = keyof typeof EXTENSIONS;

/** The built-in prompts and gates with a project's own laid over them, read once from the user's checkout. */
export class Layer {
  /** The project's layer folder, which need not exist. */
  readonly dir: string;
  /** The text of its `constraints.md`. */
  readonly constraints: string;
  readonly #files: Record<Kind, Map<string, LayerFile>>;

  constructor(projectRoot: string, dir?: string) {
    if (dir && !isFolder(dir)) throw new UsageError(`The layer folder ${dir} does not exist. Check --layer.`);
    this.dir = dir ?? path.join(projectRoot, "agentic-layer");
    const constraints = path.join(this.dir, "constraints.md");
    this.constraints = fs.existsSync(constraints) ? readText(constraints) : "";
    const load = (kind: Kind) => new Map([...filesIn(packageRoot, kind), ...filesIn(this.dir, kind)]);
    this.#files = { prompts: load("prompts"), gates: load("gates") };
  }

  all(kind: Kind): LayerFile[] {
    return [...this.#files[kind].values()];
  }

  /** The names that the layer's scripts list in `workflow(…, { variables })`. Their text is read, and none is run. */
  scriptVariables(): string[] {
    const dir = path.join(this.dir, "workflows");
    const scripts = isFolder(dir) ? fs.readdirSync(dir).filter((file) => /^[^.].*\.[cm]?[jt]s$/.test(file)) : [];
    const lists = scripts.flatMap((file) => readText(path.join(dir, file)).match(DECLARED) ?? []);
    return lists.flatMap((list) => list.match(/\w+/g) ?? []);
  }

  get(kind: Kind, name: string): LayerFile {
    const files = this.#files[kind];
    const file = files.get(name.replace(EXTENSIONS[kind], ""));
    if (file) return file;
    throw new UsageError(
      `There is no "${name}" in ${path.join(this.dir, kind)} or built in.${didYouMean(name, files.keys())}`,
    );
  }
}

function filesIn(root: string, kind: Kind): Map<string, LayerFile> {
  const dir = path.join(root, kind);
  const files = new Map<string, LayerFile>();
  for (const file of isFolder(dir) ? fs.readdirSync(dir) : []) {
    const [name, place] = [file.replace(EXTENSIONS[kind], ""), path.join(dir, file)];
    if (name === file || file.startsWith(".") || isFolder(place)) continue;
    const twin = files.get(name);
    if (twin) throw new UsageError(`${twin.path} and ${place} have one name. Remove one of them.`);
    files.set(name, { name, path: place, text: readText(place), builtIn: root === packageRoot });
  }
  return files;
}

function isFolder(place: string): boolean {
  return fs.existsSync(place) && fs.statSync(place).isDirectory();
}
