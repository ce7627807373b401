import path from "node:path";
import { plain, truncate } from "../../base/text.ts";
import type { SuiteRun, TestCase } from "../results.ts";
import { cargo } from "./cargo.ts";
import { compileErrors } from "./compile-errors.ts";
import { go } from "./go.ts";
import { jest, mocha, nodeTest, vitest } from "./javascript.ts";
import { junit } from "./junit.ts";
import { pytest } from "./pytest.ts";
import { BadReport } from "./report-files.ts";
import { type Aftermath, outsideTests, type Report, type Reported, type Runner } from "./runner.ts";
import { tap } from "./tap.ts";

/** The two formats come last, because they stand back for a runner that has reported. */
export const RUNNERS: Runner[] = [jest, vitest, mocha, nodeTest, pytest, go, cargo, junit, tap];

const MESSAGE_CHARS = 4000;
const VALUE_CHARS = 1000;

export interface Ending {
  /** The command with its scripts written out. */
  expanded: string;
  exitCode: number;
  mask(text: string): string;
}

/** What every runner that a command started has to say. */
export async function readResults(
  aftermath: Aftermath,
  { expanded, exitCode, mask }: Ending,
): Promise<Pick<SuiteRun, "runner" | "incomplete" | "cases">> {
  const seen: string[] = [];
  const reports: Report[] = [];
  for (const runner of RUNNERS) {
    const found = await reportsOf(runner, aftermath, seen);
    if (found.length) seen.push(runner.name);
    reports.push(...found);
  }
  let tests = reports.flatMap((report) => withUnexplainedExit(report, aftermath));
  let incomplete = reports.find((report) => report.incomplete)?.incomplete;

  // A command that works without leaving a report is judged by its exit code. One that fails has not run its tests.
  const meant = RUNNERS.find((runner) => runner.command?.test(expanded));
  if (exitCode !== 0 && !tests.length && (seen.length ? incomplete : meant)) {
    tests = await compileErrors(aftermath);
    if (!seen.length && meant) seen.push(meant.name);
    incomplete = tests.length ? undefined : (incomplete ?? `it failed before ${meant?.name} reported`);
  }
  return { runner: seen.join(", ") || undefined, incomplete, cases: identify(tests, aftermath.root, mask) };
}

async function reportsOf(runner: Runner, aftermath: Aftermath, seen: readonly string[]): Promise<Report[]> {
  try {
    const reports = await runner.read(aftermath, seen);
    return reports.map((report) => ({
      ...report,
      incomplete: report.incomplete && `${runner.name} ${report.incomplete}`,
    }));
  } catch (error) {
    if (error instanceof BadReport) return [{ tests: [], incomplete: error.message }];
    throw error;
  }
}

/** Otherwise an old failure in one runner would pass for the cause of another's exit code. */
function withUnexplainedExit({ tests, exitCode, incomplete }: Report, { printed }: Aftermath): Reported[] {
  if (!exitCode || incomplete || tests.some(({ status }) => status === "failed")) return tests;
  const message = `The runner exited with ${exitCode}, though no test failed.\n${truncate(printed.tail(), 3000, "tail")}`;
  return [...tests, outsideTests(undefined, message)];
}

/** Gives each test its id. The worktree's path is taken out of everything, so that runs can be compared. */
function identify(tests: readonly Reported[], root: string, mask: Ending["mask"]): TestCase[] {
  const portable = (text: string) => text.replaceAll(`${root}/`, "").replaceAll(root, ".");
  const clean = (text: string | undefined, max: number) => text && truncate(mask(plain(portable(text))), max);
  const files = new Map<string, string>();
  const relative = (file: string) => {
    if (!files.has(file)) files.set(file, path.relative(root, path.resolve(root, file)) || ".");
    return files.get(file);
  };
  const counts = new Map<string, number>();
  return tests.map((test) => {
    const file = test.file && relative(test.file);
    const name = portable(test.name).toWellFormed();
    const id = file ? `${file} > ${name}` : name;
    const count = (counts.get(id) ?? 0) + 1;
    counts.set(id, count);
    const found = { ...test, file, name, id: count > 1 ? `${id} (${count})` : id };
    if (test.status !== "failed") return found;
    const values = { expected: clean(test.expected, VALUE_CHARS), actual: clean(test.actual, VALUE_CHARS) };
    return { ...found, ...values, message: clean(test.message, MESSAGE_CHARS) };
  });
}
