import path from "node:path";
import { cargo } from "./cargo.ts";
import { go } from "./go.ts";
import { gradle, maven } from "./jvm.ts";
import { node } from "./node.ts";
import { isTestFile, matcher } from "./paths.ts";
import type { Detected, Ecosystem, Source } from "./project.ts";
import { python } from "./python.ts";

export const ECOSYSTEMS: Ecosystem[] = [node, python, go, cargo, maven, gradle];

const MAX_DEPTH = 2;
const isAside = matcher([
  "**/{example,examples,sample,samples,demo,demos,template,templates,fixtures,doc,docs,website}/**",
  "**/{vendor,third_party,third-party,node_modules,bench,benches,benchmark,benchmarks,fuzz}/**",
  "**/.*/**/*",
]);

/** One project in a repository. */
export interface Part extends Detected {
  ecosystem: Ecosystem;
  folder: string;
  source: Source;
}

/** The projects that have tests, the root's first. If none has any, those at the root. */
export async function partsOf(source: Source): Promise<Part[]> {
  const parts: Part[] = [];
  for (const ecosystem of ECOSYSTEMS) {
    for (const folder of foldersOf(ecosystem, source)) {
      const covers = (part: Part) => part.ecosystem === ecosystem && part.hasTests && contains(part.folder, folder);
      if (!ecosystem.nests && parts.some(covers)) continue;
      const inner = within(source, folder, ecosystem);
      const found = await ecosystem.detect(inner);
      if (found) parts.push({ ...found, ecosystem, folder, source: inner });
    }
  }
  const atRoot = parts.filter(({ folder }) => folder === ".");
  const tested = [...new Set([...atRoot, ...parts])].filter(({ hasTests }) => hasTests);
  if (tested.length) return tested;
  // Python needs no manifest.
  const bare = await python.detect(source);
  return bare?.hasTests ? [{ ...bare, ecosystem: python, folder: ".", source }] : atRoot;
}

function foldersOf({ markers }: Ecosystem, { files }: Source): string[] {
  const depth = (file: string) => file.split("/").length - 1;
  const found = files.filter((file) => markers.includes(path.posix.basename(file)) && depth(file) <= MAX_DEPTH);
  const real = found.filter((file) => !isAside(file) && !isTestFile(file)).sort((a, b) => depth(a) - depth(b));
  return [...new Set(real.map((file) => path.posix.dirname(file)))];
}

const contains = (outer: string, inner: string) => outer === "." || inner.startsWith(`${outer}/`);

/** A folder's files, less those of nested projects that its commands do not reach. */
function within({ files, read }: Source, folder: string, { markers, nests }: Ecosystem): Source {
  const prefix = folder === "." ? "" : `${folder}/`;
  const own = files.filter((file) => file.startsWith(prefix)).map((file) => file.slice(prefix.length));
  const inner = nests ? own.filter((file) => markers.some((marker) => file.endsWith(`/${marker}`))) : [];
  const nested = inner.map((file) => path.posix.dirname(file));
  return {
    files: own.filter((file) => !nested.some((other) => contains(other, file))),
    read: (file) => read(prefix + file),
  };
}
