import { Fault } from "../base/errors.ts";
import { digest, fenced, truncate } from "../base/text.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";
import type { SuiteRun } from "./results.ts";
import { ensureSetup } from "./setup.ts";
import { runSuites } from "./suites.ts";

/** The project's checks on the untouched base. What fails here is not the builder's fault. */
export interface Baseline {
  /** A digest of the commands that it holds for. */
  commands: string;
  suites: SuiteRun[];
}

const started = new WeakMap<Run, Promise<Baseline>>();

/** The run's baseline. The first call starts it, so a phase can have it made while its agent works. */
export function baseline(run: Run): Promise<Baseline> {
  const promise = started.get(run) ?? current(run);
  started.set(run, promise);
  return promise;
}

/** A run that is resumed with other commands needs a new baseline. */
async function current(run: Run): Promise<Baseline> {
  const commands = digest(JSON.stringify(run.parts.project));
  const result = await run.steps.shared("baseline", async () => ({ commands, suites: await measure(run) }), {
    access: "read",
  });
  return result.commands === commands ? result : current(run);
}

async function measure(run: Run): Promise<SuiteRun[]> {
  const { workspace, header } = run.parts;
  const failure = await ensureSetup(run);
  if (failure) throw new Fault(`${failure}\n\nMend the cause or pass --setup-command, then resume.`);
  const tree = await workspace.trees.of(header.baseCommit);
  const suites = await trial(workspace, { tree }, () => runSuites(run, "base"));
  const broken = suites.find(({ incomplete, exitCode }) => incomplete || exitCode === 126 || exitCode === 127);
  if (!broken) return suites;
  const why = `The tests (${broken.command}) cannot run on the base: ${broken.incomplete ?? "the command was not found"}.`;
  throw new Fault(
    `${why} Pass --setup-command or --test-command, then resume.\n\n${fenced(truncate(broken.output, 3000, "tail"))}`,
  );
}
