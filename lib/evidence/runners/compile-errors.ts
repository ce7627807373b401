import path from "node:path";
import { type Aftermath, loadError, type Reported } from "./runner.ts";

const FORMATS = [
  /^(?<file>\S.*?\.[cm]?tsx?)[(:](?<line>\d+)[,:]\d+(\):| -) error TS\d+/, // tsc
  /^\[ERROR\] (?<file>\S.*?\.(java|kt|groovy|scala)): ?[[(](?<line>\d+),/, // Maven
  /^(?<file>\S.*?\.java):(?<line>\d+): error: /, // javac
  /^e: (file:\/\/)?(?<file>\S.*?\.kt):[ (]*(?<line>\d+)/, // kotlinc
  /^(?<file>\S+\.go):(?<line>\d+):\d+: /, // go, when a package cannot be found
];

/** The errors of a build step that kept the runner from starting, as in `tsc && mocha`: one for each file. */
export async function compileErrors({ printed, root, files }: Aftermath): Promise<Reported[]> {
  const byFile = new Map<string, { line: number; lines: Set<string> }>();
  for (const text of printed.tail().split("\n")) {
    const { file, line } = FORMATS.map((format) => format.exec(text.slice(0, 1000))).find(Boolean)?.groups ?? {};
    if (!file) continue;
    const known = byFile.get(file) ?? { line: Number(line), lines: new Set() };
    known.lines.add(text);
    byFile.set(file, known);
  }
  const project = byFile.size ? await files() : [];
  return [...byFile].map(([named, { line, lines }]) => {
    // The compiler may have run in a package's folder.
    const file = path.relative(root, path.resolve(root, named));
    const found = project.includes(file) ? file : project.find((candidate) => candidate.endsWith(`/${file}`));
    return loadError(found ?? file, [...lines].join("\n"), line);
  });
}
