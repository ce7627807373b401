import { isDoc, isManifest, isTestFile } from "../project/paths.ts";
import type { Run } from "../run/run.ts";
import { guardedChanges } from "./lock/guarded.ts";
import { testItems } from "./lock/rust.ts";

/** One run of changed lines in a file that the change keeps or adds. */
export interface Hunk {
  path: string;
  /** Where the added lines begin in the new file, or would, counting from 1. */
  line: number;
  added: string[];
  removed: string[];
}

export function parseHunks(diff: string): Hunk[] {
  const hunks: Hunk[] = [];
  let path: string | undefined;
  let hunk: Hunk | undefined;
  for (const text of diff.split("\n")) {
    const header = /^@@ -\S+ \+(\d+)(,0)?/.exec(text);
    if (text.startsWith("diff --git ")) hunk = undefined;
    else if (header) {
      hunk = { path: path ?? "", line: Number(header[1]) + (header[2] ? 1 : 0), added: [], removed: [] };
      if (path) hunks.push(hunk);
    } else if (!hunk && text.startsWith("+++ ")) path = pathIn(text.slice(4));
    else if (text.startsWith("+")) hunk?.added.push(text.slice(1));
    else if (text.startsWith("-")) hunk?.removed.push(text.slice(1));
  }
  return hunks;
}

/** Git puts a tab after a name with a space in it, and quotes one with stranger characters. */
function pathIn(field: string): string | undefined {
  const name = field.replace(/\t$/, "");
  if (name === "/dev/null") return undefined;
  if (!name.startsWith('"')) return name.slice(2);
  const escapes: Record<string, string> = { n: "\n", t: "\t", r: "\r" };
  return name.slice(3, -1).replace(/\\(.)/g, (_, char: string) => escapes[char] ?? char);
}

export async function hunksOf(run: Run, tree: string): Promise<Hunk[]> {
  return parseHunks(await run.parts.workspace.trees.diff(run.parts.header.baseCommit, tree, ["-p", "-U0", "-M"]));
}

/** The hunks that change the product, rather than its tests, docs, dependencies or settings. */
export async function sourceHunks(run: Run, tree: string): Promise<Hunk[]> {
  const { workspace, header } = run.parts;
  const testLines = new Map<string, { from: number; to: number }[]>();
  for (const { path } of await guardedChanges(run, header.baseCommit, tree)) {
    const mixed = path.endsWith(".rs") && !isTestFile(path);
    const source = mixed ? String((await workspace.trees.read(tree, path)) ?? "") : "";
    const lineAt = (offset: number) => source.slice(0, offset).split("\n").length;
    const spans = testItems(source).map(({ start, end }) => ({ from: lineAt(start), to: lineAt(end) }));
    testLines.set(path, mixed ? spans : [{ from: 0, to: Number.POSITIVE_INFINITY }]);
  }
  const inTests = ({ path, line, added }: Hunk) => {
    const first =
      line +
      Math.max(
        added.findIndex((text) => text.trim()),
        0,
      );
    return testLines.get(path)?.some(({ from, to }) => from <= first && first <= to);
  };
  return (await hunksOf(run, tree)).filter((hunk) => !isDoc(hunk.path) && !isManifest(hunk.path) && !inTests(hunk));
}

/** `src/cart.js:3-5`. */
export function placeOf(path: string, from: number, to = from): string {
  return to > from ? `${path}:${from}-${to}` : `${path}:${from}`;
}
