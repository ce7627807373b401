/** One test, as its runner reported it. */
export interface TestCase {
  /** Its file and full name. The same in every run, and unique within one. */
  id: string;
  /** From the project's root. */
  file?: string;
  name: string;
  status: "passed" | "failed" | "skipped";
  line?: number;
  message?: string;
  expected?: string;
  actual?: string;
  /** A file or package that did not compile or load. It stands in for the tests that could not run. */
  loadError?: boolean;
}

/** The executable lines of each file, by its path from the project's root. Lines count from 1, in order. */
export type Coverage = Record<string, { hit: number[]; missed: number[] }>;

/** One run of one of the project's test commands. */
export interface SuiteRun {
  command: string;
  /** The runner whose report was read. Absent when it is unknown, and only the exit code speaks. */
  runner?: string;
  exitCode: number;
  timedOut: boolean;
  /** Why the report cannot be taken as whole: it is missing, or the runner died halfway. */
  incomplete?: string;
  cases: TestCase[];
  /** Present when the command measures coverage. It is large: drop it before the run is journalled. */
  coverage?: Coverage;
  /** The end of what it printed. */
  output: string;
}

export function casesOf(suites: readonly SuiteRun[], status?: TestCase["status"]): TestCase[] {
  return suites.flatMap(({ cases }) => (status ? cases.filter((test) => test.status === status) : cases));
}

/**
 * The baseline settles whether a suite is judged test by test or by its exit code. Pass every later run through
 * this, so that a change cannot get the weaker judgement by hiding the runner.
 */
export function heldTo(base: readonly SuiteRun[], suites: readonly SuiteRun[]): SuiteRun[] {
  return suites.map((suite) => {
    const runner = base.find(({ command }) => command === suite.command)?.runner;
    if (!runner || suite.runner) return suite;
    return { ...suite, runner, incomplete: suite.incomplete ?? `${runner} left no report, though it did on the base` };
  });
}
