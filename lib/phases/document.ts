import type { AgentOptions } from "../agent/job.ts";
import { EDIT_TOOLS } from "../agent/permissions.ts";
import type { GateResult } from "../artifacts/gate.ts";
import { describeWork, Submission, type Work } from "../artifacts/work.ts";
import { blocking, describeBlocking, type Gate, judgeGates } from "../evidence/gates.ts";
import { DOC_PATTERNS } from "../project/paths.ts";
import type { Run } from "../run/run.ts";
import { change, changedSince, markTree } from "./change.ts";
import { escalate } from "./escalate.ts";

export interface DocumentOptions extends AgentOptions {
  /** In place of `doc-completeness`. */
  gates?: Gate[];
}

export interface Documentation extends Work {
  gates: GateResult[];
}

const WRITER = { tools: EDIT_TOOLS, writable: DOC_PATTERNS };

/** Brings the docs and the changelog in line with the real diff. A blocker gate sends the writer back once, then escalates. */
export function document(run: Run, options: DocumentOptions = {}): Promise<Documentation> {
  const work = async () => {
    const before = await markTree(run);
    const judge = async () => judgeGates(options.gates ?? ["doc-completeness"], { run, tree: await run.tree() });
    let problem: string | undefined;
    for (;;) {
      const variables = { ...options.variables, problem };
      const { summary } = await change(run, WRITER, { ...options, variables, name: "document", schema: Submission });
      const gates = await run.step("gates", judge, { access: "read" });
      if (!blocking(gates).length) return { summary, files: await changedSince(run, before), gates };
      if (problem)
        await escalate(run, { summary: "The documentation does not pass its gate.", details: describeBlocking(gates) });
      problem = describeBlocking(gates);
    }
  };
  return run.step<Documentation>("document", work, { access: "write", artifact: "document", markdown: describeWork });
}
