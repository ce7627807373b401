import { counted, truncate } from "../../base/text.ts";
import { judgeAlone } from "../../evidence/compare.ts";
import { casesOf } from "../../evidence/results.ts";
import { ensureSetup } from "../../evidence/setup.ts";
import { runSuites } from "../../evidence/suites.ts";
import { suitesUpTo } from "../../project/project.ts";
import type { Run } from "../../run/run.ts";
import { trial } from "../../workspace/trial.ts";
import type { Policy } from "../permissions.ts";
import { Refusal } from "../tools/tool.ts";
import type { Report } from "./backing.ts";
import { type Use, whyNoShell } from "./instructions.ts";

const MAX_FAILURES = 20;
const MAX_OUTPUT_CHARS = 6000;

/** The project's tests, read from their runner's own report. */
export async function runTests(run: Run, { policy }: Use): Promise<Report> {
  const commands = suitesUpTo(run.parts.project).map(({ command }) => command);
  if (!commands.length) return { ok: null, summary: "Not run: the project has no test command." };
  const unready = await prepare(run, policy, commands);
  if (unready) return unready;
  const suites = await trial(run.parts.workspace, {}, () => runSuites(run, "skill"));
  const { failures, faults } = judgeAlone(suites);
  const count = (status: "passed" | "failed" | "skipped") => casesOf(suites, status).length;
  const counts = { passed: count("passed"), failed: count("failed"), skipped: count("skipped") };
  const tally = casesOf(suites).length ? `${counts.passed} passed, ${counts.failed} failed` : "The tests exited with 0";
  return {
    ok: !failures.length && !faults.length,
    summary: faults[0]?.summary ?? tally,
    ...counts,
    failures: failures.slice(0, MAX_FAILURES).map(({ name, file, line, message = "", expected, actual }) => {
      return { test: name, file, line, message: truncate(message, 1000), expected, actual };
    }),
    faults: faults.map(({ summary, output }) => ({ summary, output: truncate(output, MAX_OUTPUT_CHARS, "tail") })),
  };
}

/** The project's linter and type checker. What they would mend is put back. */
export async function lintCheck(run: Run, { policy }: Use): Promise<Report> {
  const { project, workspace, shell } = run.parts;
  const commands = [project.lint, project.typecheck].filter((command) => command !== undefined);
  if (!commands.length) return { ok: null, summary: "Not run: the project has no lint or type-check command." };
  const unready = await prepare(run, policy, commands);
  if (unready) return unready;
  const checks = [];
  for (const command of commands) {
    const { exitCode, output } = await trial(workspace, {}, () => shell.run(command, { log: "lint-skill" }));
    checks.push({ command, exitCode, output: truncate(output.trim(), MAX_OUTPUT_CHARS) });
  }
  const failed = checks.filter(({ exitCode }) => exitCode !== 0).length;
  return { ok: !failed, summary: `${failed} of ${counted(checks.length, "check")} failed`, checks };
}

/** Throws unless the phase could run `commands` itself. Returns a report when set-up fails. */
async function prepare(run: Run, policy: Policy, commands: string[]): Promise<Report | undefined> {
  const why = commands.map((command) => whyNoShell(policy, command)).find(Boolean);
  if (why) throw new Refusal(why);
  const failure = whyNoShell(policy, run.parts.project.setup ?? "") ? undefined : await ensureSetup(run);
  return failure ? { ok: false, summary: "Set-up fails.", details: failure } : undefined;
}
