import { goPaths } from "../runners/go-modules.ts";
import { readReport, sourceOf } from "../runners/report-files.ts";
import type { Format, Measured } from "./format.ts";

const BLOCK = /^(.+):(\d+)\.(\d+),(\d+)\.(\d+) [1-9]\d* (\d+)$/gm;

export const goProfile: Format = {
  start: /^mode: (set|count|atomic)\n/,
  async read(file, aftermath) {
    const locate = await goPaths(aftermath);
    const files = new Map<string, Measured & { source: string[] }>();
    for (const [, name = "", ...numbers] of readReport(file).matchAll(BLOCK)) {
      const path = locate(name);
      if (!path) continue;
      const measured = files.get(path) ?? { paths: [path], lines: [], source: sourceOf(path).split("\n") };
      files.set(path, measured);
      const [first = 0, from = 1, last = 0, to = 1, count = 0] = numbers.map(Number);
      // A block runs from brace to brace. Only the lines where it has code count.
      for (let line = first; line <= Math.min(last, measured.source.length); line++) {
        const part = measured.source[line - 1]?.slice(
          line === first ? from - 1 : 0,
          line === last ? to - 1 : undefined,
        );
        if (!/^[\s{}]*(\/\/.*)?$/.test(part ?? "")) measured.lines.push([line, count > 0]);
      }
    }
    return [...files.values()];
  },
};
