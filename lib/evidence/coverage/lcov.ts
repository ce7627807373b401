import { readReport } from "../runners/report-files.ts";
import type { Format, Measured } from "./format.ts";

export const lcov: Format = {
  start: /^(TN:.*\n)?SF:/,
  async read(file) {
    const measured: Measured[] = [];
    for (const [, source, line, count] of readReport(file).matchAll(/^(?:SF:(.+)|DA:(\d+),([^,\n]+))/gm)) {
      if (source) measured.push({ paths: [source], lines: [] });
      else measured.at(-1)?.lines.push([Number(line), Number(count) > 0]);
    }
    return measured;
  },
};
