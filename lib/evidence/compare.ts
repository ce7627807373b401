import { bullets, counted, fenced, paragraphs, section, truncate } from "../base/text.ts";
import { casesOf, type SuiteRun, type TestCase } from "./results.ts";

/** A run of the suites, set against the baseline. */
export interface Comparison {
  /** Tests that fail now and did not on the base. */
  failures: TestCase[];
  preexisting: TestCase[];
  /** Suites that are no pass, though no test is to blame. */
  faults: { summary: string; output: string }[];
}

export function compare(base: readonly SuiteRun[], now: readonly SuiteRun[]): Comparison {
  const known = new Set(casesOf(base, "failed").map(({ id }) => id));
  const failed = casesOf(now, "failed");
  const faults = now.flatMap((suite) => {
    const fault = faultOf(suite);
    return fault ? { summary: `${suite.command}: ${fault}`, output: suite.output } : [];
  });
  return {
    failures: failed.filter(({ id }) => !known.has(id)),
    preexisting: failed.filter(({ id }) => known.has(id)),
    faults,
  };
}

function faultOf({ incomplete, runner, exitCode, cases }: SuiteRun): string | undefined {
  if (incomplete) return incomplete;
  if (exitCode !== 0 && !cases.some(({ status }) => status === "failed")) return `exit code ${exitCode}`;
  return runner && cases.every(({ status }) => status === "skipped") ? "no test ran" : undefined;
}

const MAX_SHOWN = 20;

export function describeFailures({ failures, faults }: Pick<Comparison, "failures" | "faults">): string {
  const entry = ({ id, line, message = "", expected, actual }: TestCase) => {
    const values =
      expected === undefined ? "" : `\nExpected: ${truncate(expected, 500)}\nActual: ${truncate(actual ?? "", 500)}`;
    return `${id}${line ? ` (line ${line})` : ""}\n${fenced(truncate(message, 1500) + values)}`;
  };
  return paragraphs(
    section(counted(failures.length, "failing test"), bullets(failures.map(entry), MAX_SHOWN), 3),
    ...faults.map(({ summary, output }) => section(summary, fenced(truncate(output, 6000, "tail")), 3)),
  );
}
