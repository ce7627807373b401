import type { AgentOptions } from "../agent/job.ts";
import { ALL_TOOLS } from "../agent/permissions.ts";
import { CodeSubmission, describeWork, type Red, TestsSubmission, type Work } from "../artifacts/work.ts";
import { paragraphs, truncate } from "../base/text.ts";
import { baseline } from "../evidence/baseline.ts";
import { sourceHunks } from "../evidence/hunks.ts";
import { declarationsIn } from "../evidence/lock/ledger.ts";
import { waivingType } from "../evidence/proof.ts";
import { seeRed } from "../evidence/red.ts";
import type { Run } from "../run/run.ts";
import { change, changedSince } from "./change.ts";
import { escalate } from "./escalate.ts";

export interface BuildOptions extends AgentOptions {
  /** For the agent that writes the tests. It shares every other option but `prompt`. */
  tests?: AgentOptions;
}

const MAX_SEND_BACKS = 2;
const MAX_FAILURE_CHARS = 12_000;
const BUILDER = { tools: ALL_TOOLS };

/** Writes the tests, sees them fail, then writes the code. */
export function build(run: Run, { tests, prompt, ...options }: BuildOptions = {}): Promise<Work> {
  const work = async () => {
    await baseline(run);
    const red = await writeTests(run, { ...options, ...tests });
    return writeCode(run, red, { ...options, prompt });
  };
  return run.step("build", work, { access: "write", artifact: "build", markdown: describeWork });
}

async function writeTests(run: Run, options: AgentOptions): Promise<Red> {
  const reasons: Red["reasons"] = [];
  let problem: string | undefined;
  for (let attempt = 1; ; attempt++) {
    const variables = { ...options.variables, problem };
    const call = { ...options, variables, name: "build-tests", phase: "build", schema: TestsSubmission };
    const submitted = await change(run, BUILDER, call);
    reasons.unshift(...declarationsIn(run, submitted));
    const said = submitted.no_test_reason?.trim() || submitted.summary;
    const look = () =>
      run.step<Red>("red", async () => ({ ...(await seeRed(run)), said, reasons }), {
        access: "run",
        artifact: "red",
        markdown: ({ summary, details }) => paragraphs(summary, details),
      });

    let red = await look();
    if (red.ok || (red.found !== "fault" && waivingType(run))) return red;
    if (attempt % (MAX_SEND_BACKS + 1) === 0) {
      // A test that fails on the base may be the one that this change mends. `test` finds out.
      if (red.found === "old") return red;
      await escalate(run, red);
      red = await look();
      if (red.ok) return red;
    }
    problem = paragraphs(red.summary, red.details);
  }
}

async function writeCode(run: Run, red: Red, options: AgentOptions): Promise<Work> {
  const failing_tests = red.ok ? truncate(red.details, MAX_FAILURE_CHARS, "head") : undefined;
  const variables = { ...options.variables, failing_tests };
  const call = { ...options, variables, name: "build-code", phase: "build", schema: CodeSubmission };
  const built = () => run.step("changes", () => builtFiles(run, red), { access: "read" });
  for (;;) {
    const { summary, lesson } = await change(run, BUILDER, call);
    let files = await built();
    if (!files.length) {
      await escalate(run, { summary: `The builder changed nothing: ${summary}`, details: summary });
      files = await built();
    }
    if (files.length) return { summary, files, lesson };
  }
}

/** The files that differ from the base, or none if all there is are tests that still wait for their code. */
async function builtFiles(run: Run, red: Red): Promise<string[]> {
  const waiting = red.ok && red.tree === (await run.tree()) && !(await sourceHunks(run, red.tree)).length;
  return waiting ? [] : changedSince(run, run.parts.header.baseCommit);
}
