import path from "node:path";
import { pathToFileURL } from "node:url";
import { readOwnReports } from "./own-report.ts";
import type { Runner, Stage } from "./runner.ts";
import { shim } from "./stage.ts";

function instrument(stage: Stage) {
  shim(stage, "node", "node.sh", { reporter: pathToFileURL(path.join(stage.folder, "node-test.cjs")).href });
  return { NODE_OPTIONS: `--require "${path.join(stage.folder, "preload.cjs")}"` };
}

/** A runner with a script of its name in `reporters/`. `noTests` is what it prints when it finds none and gives up. */
function hooked(name: string, command: RegExp, noTests?: RegExp): Runner {
  return {
    name,
    command,
    instrument,
    async read(aftermath) {
      const reports = readOwnReports(aftermath, name.replace(":", "-"));
      return !reports.length && noTests?.test(aftermath.printed.tail()) ? [{ tests: [] }] : reports;
    },
  };
}

export const jest = hooked("jest", /\bjest\b|\breact-scripts test\b/);
export const vitest = hooked("vitest", /\bvitest\b/);
export const mocha = hooked("mocha", /\b_?mocha\b/, /^Error: No test files found/m);
export const nodeTest = hooked("node:test", /\b(node|tsx)\b.*\s--test(\s|$)/m, /^Could not find '.*'$/m);
