import { z } from "zod";
import { readJsonReport, readReport } from "./report-files.ts";
import { type Aftermath, type Report, type Reported, STOPPED_EARLY } from "./runner.ts";

const text = z.string().optional();
const Written = z.object({
  tests: z.array(
    z.object({
      name: z.string(),
      status: z.enum(["passed", "failed", "skipped"]),
      file: text,
      line: z.number().optional(),
      message: text,
      expected: text,
      actual: text,
      loadError: z.boolean().optional(),
    }),
  ),
  finished: z.boolean(),
  exitCode: z.number().optional(),
});

function reportsOf({ written }: Aftermath, kind: string): string[] {
  return written.filter((file) => file.endsWith(`.${kind}.json`));
}

/** What a script in `reporters/` wrote from inside a runner. */
export function readOwnReports(aftermath: Aftermath, kind: string): Report[] {
  return reportsOf(aftermath, kind).map((file) => {
    const { tests, finished, exitCode } = readJsonReport(file, Written);
    return { tests, exitCode, incomplete: finished ? undefined : STOPPED_EARLY };
  });
}

const Captured = z.object({ cwd: z.string(), exitCode: z.number().optional() });

/** What `reporters/capture.cjs` kept of a tool's output, read by `parse`. */
export function readCaptured(
  aftermath: Aftermath,
  tool: string,
  parse: (log: string, cwd: string) => Reported[],
): Report[] {
  return reportsOf(aftermath, tool).map((file) => {
    const { cwd, exitCode } = readJsonReport(file, Captured);
    const log = file.replace(/json$/, "log");
    const tests = aftermath.written.includes(log) ? parse(readReport(log), cwd) : [];
    const started = exitCode === 0 || tests.length > 0;
    if (exitCode === undefined) return { tests, incomplete: STOPPED_EARLY };
    return { tests, exitCode, incomplete: started ? undefined : "failed before its first test" };
  });
}

/** A line of a log as an event, if it is one. */
export function eventOf<T>(line: string, shape: z.ZodType<T>): T | undefined {
  try {
    return line.startsWith("{") ? shape.parse(JSON.parse(line)) : undefined;
  } catch {
    return undefined;
  }
}
