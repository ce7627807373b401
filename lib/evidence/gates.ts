import { z } from "zod";
import type { Evidence, TestResults } from "../artifacts/evidence.ts";
import type { GateResult } from "../artifacts/gate.ts";
import type { Finding, Verdict } from "../artifacts/verdict.ts";
import { UsageError } from "../base/errors.ts";
import { bullets, didYouMean, fenced, section, truncate } from "../base/text.ts";
import type { LayerFile } from "../layer/layer.ts";
import { parseYaml } from "../layer/yaml.ts";
import type { Run } from "../run/run.ts";
import { changelogEntry } from "./criteria/changelog.ts";
import { command, lint, typecheck } from "./criteria/commands.ts";
import { conflictMarkers, secrets, suppressions } from "./criteria/content.ts";
import { type Criterion, changesOf, type Facts, measured } from "./criteria/criterion.ts";
import { diffSize, ignoredFiles, largeBinaries, plannedFiles, protectedPaths } from "./criteria/files.ts";
import { changedCoverage, findings, flakyTests, testsPass, totalCoverage } from "./criteria/outcomes.ts";
import { unguardedChanges } from "./criteria/unguarded.ts";

const CRITERIA: Record<string, Criterion> = {
  "tests-pass": testsPass,
  "flaky-tests": flakyTests,
  "total-coverage": totalCoverage,
  "changed-coverage": changedCoverage,
  "unguarded-changes": unguardedChanges,
  lint,
  typecheck,
  suppressions,
  findings,
  secrets,
  "conflict-markers": conflictMarkers,
  "large-binaries": largeBinaries,
  "diff-size": diffSize,
  "protected-paths": protectedPaths,
  "planned-files": plannedFiles,
  "ignored-files": ignoredFiles,
  "changelog-entry": changelogEntry,
  command,
};

/** What a gate that is a function is given. */
export interface GateInput {
  run: Run;
  /** The paths that the change adds, edits or deletes. */
  files: string[];
  /** Present when the tests have run on the change as it is now. */
  tests?: Evidence;
  /** Those of the latest review, if there was one. */
  findings?: readonly Finding[];
}

/** The name of a file in `gates/`, or a function that returns `true` to pass, and `false` or the reason to block. */
export type Gate = string | ((input: GateInput) => boolean | string | Promise<boolean | string>);

type Judge = (facts: Facts) => Promise<GateResult>;

const Severity = z.enum(["blocker", "warning"]);
const GateFile = z.strictObject({
  name: z.string().optional(),
  description: z.string().optional(),
  severity: Severity.default("blocker"),
  criteria: z.array(z.looseObject({ check: z.string(), severity: Severity.optional() })),
});

/** Throws a `UsageError` for anything in the file that would not be enforced. */
export function parseGate({ name, text, path }: LayerFile): Judge[] {
  const parse = <T>(shape: z.ZodType<T>, value: unknown, what: string): T => {
    const parsed = shape.safeParse(value);
    if (parsed.success) return parsed.data;
    throw new UsageError(`${path}: ${what} is not valid. See docs/gates.md.\n${z.prettifyError(parsed.error)}`);
  };
  const file = parse(GateFile, parseYaml(text, path), "the gate");
  return file.criteria.map(({ check, severity = file.severity, ...given }) => {
    const criterion = Object.hasOwn(CRITERIA, check) ? CRITERIA[check] : undefined;
    if (!criterion)
      throw new UsageError(`${path}: unknown criterion "${check}".${didYouMean(check, Object.keys(CRITERIA))}`);
    const options = parse(criterion.options, given, `the criterion "${check}"`);
    return async (facts) => ({ gate: name, check, severity, ...(await criterion.measure(facts, options)) });
  });
}

function functionGate(gate: Exclude<Gate, string>): Judge {
  return async (facts) => {
    const files = (await changesOf(facts)).map(({ path }) => path);
    const said = await gate({ run: facts.run, files, tests: facts.tests, findings: facts.findings });
    const detail = typeof said === "string" && said ? truncate(said, 4000) : `it returned ${JSON.stringify(said)}`;
    return { gate: gate.name || "script", check: "function", severity: "blocker", ...measured(said === true, detail) };
  };
}

/** Returns the function that judges `gates`. Call it first, so that a wrong name stops a phase before it costs. */
export function loadGates(run: Run, gates: readonly Gate[]): (facts: Facts) => Promise<GateResult[]> {
  const judges = gates.flatMap((gate) =>
    typeof gate === "function" ? functionGate(gate) : parseGate(run.parts.layer.get("gates", gate)),
  );
  return async (facts) => {
    const results: GateResult[] = [];
    for (const judge of judges) results.push(await judge(facts));
    return results;
  };
}

/** What the run knows about `tree`. Test results for another tree say nothing of it. */
export function factsOn(run: Run, tree: string): Facts {
  const tests = run.artifact<TestResults>("test");
  const findings = run.artifacts<Verdict>("review", ["rewind"]).at(-1)?.findings;
  return { run, tree, tests: tests?.tree === tree ? tests : undefined, findings };
}

export function blocking(results: readonly GateResult[]): GateResult[] {
  return results.filter(({ status, severity }) => status === "failed" && severity === "blocker");
}

export function describeBlocking(results: readonly GateResult[]): string {
  return section("Failed gates", bullets(blocking(results).map(describeResult)), 3);
}

export function describeWarnings(results: readonly GateResult[]): string {
  const warnings = results.filter(({ status, severity }) => status === "failed" && severity === "warning");
  return section("Warnings, which do not block", bullets(warnings.map(describeResult)), 3);
}

/** What follows the first line of a detail is a command's output. */
function describeResult({ gate, check, detail }: GateResult): string {
  const [first, ...more] = detail.split("\n");
  return `${gate}, ${check}: ${first}${more.length ? `\n${fenced(more.join("\n").trim())}` : ""}`;
}
