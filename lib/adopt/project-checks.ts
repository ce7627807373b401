import { counted, paragraphs, truncate } from "../base/text.ts";
import { casesOf, type SuiteRun } from "../evidence/results.ts";
import { ensureSetup } from "../evidence/setup.ts";
import { runSuites } from "../evidence/suites.ts";
import { suitesUpTo } from "../project/project.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";
import { type Finding, failed, ok, type Probe, warning } from "./check.ts";

const endOf = (output: string) => truncate(output.trim(), 1500, "tail");
const notFound = (exitCode: number) => exitCode === 126 || exitCode === 127;

/** Runs the project's own commands on the untouched base, as a run's baseline would. */
export async function checkProject(run: Run, probe: Probe): Promise<void> {
  const { project, workspace, shell } = run.parts;
  await probe("worktree", () => ok(`A new one was made. The project's type is ${project.type}.`));
  const ready = await probe("set-up", async () => {
    const failure = await ensureSetup(run);
    if (failure) return failed(paragraphs(failure, "Mend the cause, or pass --setup-command."));
    return ok(project.setup ? `${project.setup} works.` : "None is needed.");
  });
  if (!ready) return;

  if (!project.suites.length)
    await probe("tests", () => failed("No test command was found. Commit one to the project, or pass --test-command."));
  for (const suite of suitesUpTo(project)) {
    const runOne = () => trial(workspace, {}, () => runSuites(run, "doctor", [suite]));
    await probe("tests", async () => judgeSuite((await runOne())[0] as SuiteRun));
  }
  for (const name of ["lint", "typecheck"] as const) {
    const command = project[name];
    if (!command) continue;
    await probe(name, async () => {
      const { exitCode, output } = await trial(workspace, {}, () => shell.run(command));
      if (exitCode === 0) return ok(`${command} passes.`);
      const meaning = notFound(exitCode) ? `Pass another --${name}-command.` : "Only new errors will block a run.";
      return warning(paragraphs(`${command} exits with ${exitCode}. ${meaning}`, endOf(output)));
    });
  }
}

function judgeSuite(suite: SuiteRun): Finding {
  const { command, runner, exitCode, incomplete, output } = suite;
  const [passed, failing] = [casesOf([suite], "passed"), casesOf([suite], "failed")];
  if (incomplete || notFound(exitCode)) {
    const why = `${command} cannot run: ${incomplete ?? "the command was not found"}.`;
    return failed(paragraphs(`${why} Pass --setup-command or --test-command.`, endOf(output)));
  }
  if (failing.length) {
    const found = `${command}: ${passed.length} passed and ${failing.length} failed, such as "${failing[0]?.id}".`;
    return warning(`${found} A run will not be blamed for those. If they need ignored files, pass --copy.`);
  }
  if (passed.length && exitCode === 0) return ok(`${command}: ${counted(passed.length, "test")} passed (${runner}).`);
  if (runner && !passed.length) return warning(`${command} runs no test yet. A run must add one to pass.`);
  if (exitCode !== 0) {
    const why = `${command} exits with ${exitCode} and names no failing test, so a run must mend that to pass.`;
    return failed(paragraphs(`${why} Mend it, or pass another --test-command.`, endOf(output)));
  }
  return warning(`${command} passes, but only its exit code can be read. Have it write JUnit XML or TAP.`);
}
