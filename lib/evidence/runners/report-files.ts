import path from "node:path";
import fs from "fs-extra";
import type { z } from "zod";
import { decodeText, readStartInside } from "../../base/files.ts";
import { realPath } from "../../base/paths.ts";
import type { Git } from "../../workspace/git.ts";

export const MAX_REPORT_BYTES = 64 * 1024 * 1024;

/** A report that cannot be used. The suite is then incomplete, for this reason. */
export class BadReport extends Error {
  override name = "BadReport";
}

export function tooLarge(what: string): BadReport {
  return new BadReport(`${what} is over the limit of ${MAX_REPORT_BYTES >> 20} MiB. Print less, or split the suite`);
}

/** Reached without a link, which could lead anywhere, and not a pipe, which would never end. */
function isPlainFile(file: string): boolean {
  return realPath(file) === file && fs.statSync(file).isFile();
}

function startOf(file: string, bytes: number): string {
  const start = isPlainFile(file) ? readStartInside(path.dirname(file), file, bytes) : undefined;
  return start ? decodeText(start.bytes) : "";
}

export function readReport(file: string): string {
  if (fs.statSync(file).size > MAX_REPORT_BYTES) throw tooLarge(`the report ${path.basename(file)}`);
  return startOf(file, MAX_REPORT_BYTES);
}

/** The start of a file, which tells its format whatever its size. */
export const headOf = (file: string): string => startOf(file, 4096);

/** A source file's text, or "" when there is none. */
export const sourceOf = (file: string): string => startOf(file, MAX_REPORT_BYTES);

export function readJsonReport<T>(file: string, shape: z.ZodType<T>): T {
  const text = readReport(file);
  try {
    return shape.parse(JSON.parse(text));
  } catch {
    throw new BadReport(`the report ${path.basename(file)} is damaged`);
  }
}

const CANDIDATES = ["*.xml", "*.tap", "*.info", "*.lcov", "*.out", "*.cov", "*.coverprofile", "*cover*.txt"];
/** Installed packages, and the copies that Maven and Gradle make of a project's fixtures. */
const SKIPPED = ["node_modules", ".venv", ".tox", "test-classes", "**/build/resources"];

/** The files in the worktree that may be reports, ignored ones too, each with when it last changed. */
export async function possibleReports(git: Git, root: string): Promise<Map<string, number>> {
  const skipped = SKIPPED.map((name) => `--exclude=${name}`);
  const names = await git.fields(["ls-files", "-z", "--cached", "--others", ...skipped, "--", ...CANDIDATES]);
  return changeTimes(names.map((name) => path.join(root, name)));
}

export function changeTimes(files: readonly string[]): Map<string, number> {
  return new Map(files.filter(isPlainFile).map((file) => [file, fs.statSync(file).ctimeMs]));
}
