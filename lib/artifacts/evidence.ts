import type { Level } from "../project/project.ts";
import type { Problem } from "../run/problem.ts";
import type { GateResult } from "./gate.ts";

const MAX_LISTED = 100;

/** The first hundred of something, so that a result stays small whatever the size of the suite. */
export interface Listed<T> {
  count: number;
  items: T[];
}

export function listed<T>(all: readonly T[]): Listed<T> {
  return { count: all.length, items: all.slice(0, MAX_LISTED) };
}

export interface Failure {
  /** The test's file and full name. */
  id: string;
  file?: string;
  line?: number;
  message?: string;
  expected?: string;
  actual?: string;
}

/** A command that is no pass, though no test is to blame. */
export interface SuiteFault {
  summary: string;
  output: string;
}

/** Whether some test fails on the base's code and passes on the change. */
export interface Proof {
  /** `unchecked` while other failures come first, and in a run without `build`. */
  status: "proven" | "missing" | "waived" | "unchecked";
  /** The new and the mended tests. Each passes on the change; `before` is what it does on the base's code. */
  tests: Listed<{ id: string; before: "failed" | "did-not-load" | "passed" | "not-run" }>;
  /** Why a task or patch has no such test, and who said that it is one. */
  waiver?: { type: "task" | "patch"; chosenBy: "person" | "model"; reason: string };
}

/** A change to existing tests, or to the settings of the runner, linter or type checker. */
export interface TestChange {
  path: string;
  /** What was done, such as `edited` or `2 tests no longer run`. */
  what: string;
  /** The tests that it touches, where they can be told. */
  tests: Listed<string>;
  /** `undeclared` fails the phase. The others are for the reviewer and the pull request. */
  origin: "before-lock" | "declared" | "person" | "undeclared";
  reason?: string;
}

export interface Lines {
  covered: number;
  executable: number;
}

export interface CoverageSummary {
  total: Lines;
  changed: Lines;
  /** Changed lines that no test ran, as `src/cart.js:3-5`. */
  uncovered: Listed<string>;
  /** Changed source files that the report leaves out. They count for neither side. */
  unreported: Listed<string>;
}

/** What the library measured on one tree. No model has a say in any of it. */
export interface Evidence {
  /** The git tree that was tested. */
  tree: string;
  /** What was asked for. Where no suite has this level, it was not tested. */
  level: Level;
  /** One without a `runner` was judged by its exit code alone. */
  suites: { command: string; level: Level; runner?: string }[];
  counts: { passed: number; failed: number; skipped: number };
  /** Tests that failed twice, and did not fail on the base. */
  failures: Listed<Failure>;
  faults: SuiteFault[];
  /** Tests that fail on the base too. */
  preexisting: Listed<string>;
  /** Tests that both failed and passed on this tree. */
  flaky: Listed<string>;
  proof: Proof;
  testChanges: Listed<TestChange>;
  coverage?: CoverageSummary;
}

export interface TestResults extends Problem, Evidence {
  ok: boolean;
  /** The same failure as the test before. */
  repeated: boolean;
  gates: GateResult[];
}
