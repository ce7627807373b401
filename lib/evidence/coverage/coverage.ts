import path from "node:path";
import type { Coverage } from "../results.ts";
import { headOf } from "../runners/report-files.ts";
import type { Aftermath } from "../runners/runner.ts";
import { cobertura } from "./cobertura.ts";
import type { Format, Measured } from "./format.ts";
import { goProfile } from "./go-profile.ts";
import { lcov } from "./lcov.ts";

const FORMATS: Format[] = [lcov, cobertura, goProfile];

/** The coverage of the project's own files, from every report that a command wrote. */
export async function readCoverage(aftermath: Aftermath): Promise<Coverage | undefined> {
  const found: [string, Measured["lines"]][] = [];
  for (const report of aftermath.written) {
    const head = headOf(report);
    const format = FORMATS.find(({ start }) => start.test(head));
    if (!format) continue;
    const files = new Set(await aftermath.files());
    const folders = foldersAbove(report, aftermath.root);
    for (const { paths, lines } of await format.read(report, aftermath)) {
      const places = paths.flatMap((name) => folders.map((folder) => path.resolve(folder, name)));
      const file = places.map((place) => path.relative(aftermath.root, place)).find((name) => files.has(name));
      if (file) found.push([file, lines]);
    }
  }
  return tally(found);
}

/** A line is hit if any suite hit it. */
export function mergeCoverage(all: readonly (Coverage | undefined)[]): Coverage | undefined {
  const marked = (lines: number[], hit: boolean) => lines.map((line): [number, boolean] => [line, hit]);
  const files = all.flatMap((coverage) => Object.entries(coverage ?? {}));
  return tally(files.map(([file, { hit, missed }]) => [file, [...marked(hit, true), ...marked(missed, false)]]));
}

/** Nearest first: a package's report names files from the package's folder. */
function foldersAbove(file: string, root: string): string[] {
  const folder = path.dirname(file);
  return folder.startsWith(root + path.sep) ? [folder, ...foldersAbove(folder, root)] : [root];
}

function tally(found: readonly [string, Measured["lines"]][]): Coverage | undefined {
  const files = new Map<string, Map<number, boolean>>();
  for (const [file, lines] of found) {
    const known = files.get(file) ?? new Map<number, boolean>();
    for (const [line, hit] of lines) if (line > 0) known.set(line, hit || known.get(line) === true);
    files.set(file, known);
  }
  const entries = [...files].map(([file, known]) => {
    const lines = [...known.keys()].sort((a, b) => a - b);
    return [file, { hit: lines.filter((line) => known.get(line)), missed: lines.filter((line) => !known.get(line)) }];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}
