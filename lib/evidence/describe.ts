// The evidence in words: for the agent that must act on it, and for whoever judges the change.
import type { Evidence, Lines, Listed, Proof, TestChange } from "../artifacts/evidence.ts";
import { cell, table } from "../base/markdown.ts";
import { bullets, counted, fenced, paragraphs, section, truncate } from "../base/text.ts";

const MAX_FAILURES_SHOWN = 20;

const undeclared = ({ testChanges }: Evidence) => testChanges.items.filter(({ origin }) => origin === "undeclared");

/** Why the tests are no pass, in a line. Nothing when they are one. */
export function shortfallOf(evidence: Evidence): string | undefined {
  const { failures, faults, proof } = evidence;
  const weakened = undeclared(evidence).map(({ path }) => path);
  const reasons = [
    ...(weakened.length ? [`Locked tests or settings were changed without a reason: ${named(weakened)}`] : []),
    ...(failures.count ? [`${counted(failures.count, "test")} failed`] : []),
    ...faults.map(({ summary }) => summary),
    ...(proof.status === "missing" ? ["No test fails without the change and passes with it"] : []),
  ];
  return reasons.join("; ") || undefined;
}

export function describePass({ counts, suites, preexisting, flaky, level }: Evidence): string {
  const byExitCode = suites.filter(({ runner }) => !runner).length;
  const parts = [
    byExitCode < suites.length && `${counted(counts.passed, "test")} passed`,
    byExitCode > 0 && `${counted(byExitCode, "command")} exited with 0`,
    counts.skipped > 0 && `${counts.skipped} skipped`,
    preexisting.count > 0 && `${preexisting.count} failed as on the base`,
    flaky.count > 0 && `${flaky.count} flaky`,
    !suites.some((suite) => suite.level === level) && `but the project has no ${level} suite`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** What an agent has to mend. */
export function describeShortfall(evidence: Evidence): string {
  const entry = ({ path, what, tests }: TestChange) =>
    `${path}: ${what}${tests.count ? ` (${named(tests.items, tests.count)})` : ""}`;
  const weakened = bullets(undeclared(evidence).map(entry), MAX_FAILURES_SHOWN);
  const undo =
    "Undo each of these, and mend the code instead. If one is right, because the test was wrong or the request changes what it expects, keep it and give its path and the reason in `test_changes`.";
  const prove =
    "The tests as they are now pass on the base's code too, or those that failed there still fail. Add a test that fails without the change, or make the failing one pass.";
  return paragraphs(
    section("Locked tests or settings were changed", weakened && paragraphs(weakened, undo), 3),
    describeFailures(evidence),
    evidence.proof.status === "missing" && section("Nothing proves the change", prove, 3),
  );
}

export function describeFailures({ failures, faults }: Pick<Evidence, "failures" | "faults">): string {
  const entries = failures.items.slice(0, MAX_FAILURES_SHOWN).map(({ id, line, message = "", expected, actual }) => {
    const values = expected === undefined ? "" : `\nExpected: ${expected}\nActual: ${actual ?? ""}`;
    return `${truncate(id, 500)}${line ? ` (line ${line})` : ""}\n${fenced(message + values)}`;
  });
  return paragraphs(
    section(counted(failures.count, "failing test"), bullets([...entries, ...rest(failures, entries.length)]), 3),
    ...faults.map(({ summary, output }) => section(summary, fenced(truncate(output, 6000, "tail")), 3)),
  );
}

const BEFORE = { failed: "failed", "did-not-load": "did not load", passed: "passed", "not-run": "not run" };
const ORIGINS = {
  "before-lock": "the test writer",
  declared: "an agent, declared",
  person: "a person, hook or script",
  undeclared: "an agent, undeclared",
};

/** What a reviewer or a maintainer needs to weigh a pass, with at most `rows` entries in each list. */
export function describeEvidence(evidence: Evidence, rows: number): string {
  const { suites, proof, testChanges, preexisting, flaky, coverage } = evidence;
  const list = (all: Listed<string>) =>
    bullets([...all.items.slice(0, rows).map((item) => cell(item)), ...rest(all, rows)]);
  const tabled = <T>(head: string[], all: Listed<T>, row: (item: T) => string[]) =>
    paragraphs(table(head, all.items.slice(0, rows).map(row)), ...rest(all, rows));
  const weak = suites.filter(({ runner }) => !runner).map(({ command }) => command);
  return paragraphs(
    weak.length > 0 &&
      `**The evidence is weaker than usual.** No report could be read from ${cell(named(weak))}, so only the exit code was judged. Skipped or missing tests would not show.`,
    describeProof(proof),
    tabled(["Test", "Before", "After"], proof.tests, ({ id, before }) => [cell(id), BEFORE[before], "passed"]),
    section(
      "Changes to existing tests and settings",
      tabled(["File", "Change", "By", "Reason"], testChanges, ({ path, what, tests, origin, reason }) => [
        cell(path),
        cell(tests.count ? `${what}: ${named(tests.items, tests.count)}` : what, 600),
        ORIGINS[origin],
        cell(reason ?? "none given", 600),
      ]),
      3,
    ),
    section("Already failing on the base", list(preexisting), 3),
    section("Flaky: failed and passed on the same code", list(flaky), 3),
    coverage &&
      section(
        "Coverage",
        paragraphs(
          `Changed lines: ${describeLines(coverage.changed)}. All lines: ${describeLines(coverage.total)}.`,
          coverage.uncovered.count > 0 && paragraphs("Changed, and run by no test:", list(coverage.uncovered)),
          coverage.unreported.count > 0 && paragraphs("Changed, and not in the report:", list(coverage.unreported)),
        ),
        3,
      ),
  );
}

function describeProof({ status, waiver }: Proof): string {
  if (status === "proven") return "Each test below was run on the base's code (before) and on the change (after).";
  if (!waiver) return status === "missing" ? "" : "No test was checked to fail without the change.";
  const who = waiver.chosenBy === "model" ? "A model, not a person, classed this as" : "This was run as";
  return `**No test fails without this change.** ${who} a ${waiver.type}, which may go without one. The reason given: ${cell(waiver.reason, 1000)}`;
}

/** Rounded down, so that a figure just under a threshold never reads as meeting it. */
export function describeLines({ covered, executable }: Lines): string {
  if (!executable) return "none executable";
  return `${Math.floor((covered * 1000) / executable) / 10}% (${covered} of ${executable})`;
}

/** The first few of `items`, for the middle of a sentence. */
export function named(items: readonly string[], count = items.length): string {
  const shown = items.slice(0, 10).map((item) => truncate(item, 200));
  return count > shown.length ? `${shown.join(", ")} and ${count - shown.length} more` : shown.join(", ");
}

function rest({ count, items }: Listed<unknown>, shown: number): string[] {
  const left = count - Math.min(shown, items.length);
  return left > 0 ? [`… and ${left} more`] : [];
}
