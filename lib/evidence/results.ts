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
  /** The end of what it printed. */
  output: string;
}

export function casesOf(suites: readonly SuiteRun[], status?: TestCase["status"]): TestCase[] {
  return suites.flatMap(({ cases }) => (status ? cases.filter((test) => test.status === status) : cases));
}
