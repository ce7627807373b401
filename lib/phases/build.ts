import type { AgentOptions } from "../agent/job.ts";
import { ALL_TOOLS } from "../agent/permissions.ts";
import { describeWork, Submission, type Work } from "../artifacts/work.ts";
import { paragraphs } from "../base/text.ts";
import { baseline } from "../evidence/baseline.ts";
import { compare, describeFailures } from "../evidence/compare.ts";
import { ensureSetup } from "../evidence/setup.ts";
import { runSuites } from "../evidence/suites.ts";
import { issueTypeOf } from "../run/issue-type.ts";
import type { Run } from "../run/run.ts";
import { trial } from "../workspace/trial.ts";
import { change, changedSince } from "./change.ts";
import { escalate } from "./escalate.ts";

export interface BuildOptions extends AgentOptions {
  /** For the agent that writes the tests. It shares every other option but `prompt`. */
  tests?: AgentOptions;
}

const MAX_SEND_BACKS = 2;
const BUILDER = { tools: ALL_TOOLS };

/** Writes the tests, sees them fail, then writes the code. */
export function build(run: Run, { tests, prompt, ...options }: BuildOptions = {}): Promise<Work> {
  const work = async () => {
    await baseline(run);
    const red = await writeTests(run, { ...options, ...tests });
    for (;;) {
      const variables = { ...options.variables, failing_tests: red.details };
      const code = await change(run, BUILDER, {
        ...options,
        prompt,
        variables,
        name: "build-code",
        phase: "build",
        schema: Submission,
      });
      const files = await run.step("changes", () => changedSince(run, run.parts.header.baseCommit), { access: "read" });
      if (files.length) return { summary: code.summary, files };
      await escalate(run, { summary: "The builder changed nothing.", details: code.summary });
    }
  };
  return run.step("build", work, { access: "write", artifact: "build", markdown: describeWork });
}

async function writeTests(run: Run, options: AgentOptions) {
  let problem: string | undefined;
  for (let sentBack = 0; ; sentBack++) {
    const variables = { ...options.variables, problem };
    await change(run, BUILDER, { ...options, variables, name: "build-tests", phase: "build", schema: Submission });
    const red = await run.step("red", () => seeRed(run), { access: "run" });
    if (red.ok || ["task", "patch"].includes(issueTypeOf(run) ?? "")) return red;
    problem = paragraphs(red.summary, red.details);
    if (sentBack % (MAX_SEND_BACKS + 1) === MAX_SEND_BACKS) await escalate(run, red);
  }
}

async function seeRed(run: Run) {
  const failure = await ensureSetup(run);
  if (failure) return { ok: false, summary: "Set-up fails.", details: failure };
  const red = compare((await baseline(run)).suites, await trial(run.parts.workspace, {}, () => runSuites(run, "red")));
  const ok = red.failures.length + red.faults.length > 0;
  return {
    ok,
    summary: ok ? "The new tests fail, as they should." : "The new tests pass without the change.",
    details: describeFailures(red),
  };
}
