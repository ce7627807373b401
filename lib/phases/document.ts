import type { AgentOptions } from "../agent/job.ts";
import { EDIT_TOOLS } from "../agent/permissions.ts";
import type { GateResult } from "../artifacts/gate.ts";
import { describeWork, Submission, type Work } from "../artifacts/work.ts";
import { blocking, describeBlocking, factsOn, type Gate, loadGates } from "../evidence/gates.ts";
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
    const judge = loadGates(run, options.gates ?? ["doc-completeness"]);
    let problem: string | undefined;
    let summary = "";
    for (let round = 0; ; round++) {
      const variables = { ...options.variables, problem };
      // Every third round follows an escalation, and first judges what the person did.
      if (round % 3 !== 2)
        ({ summary } = await change(run, WRITER, { ...options, variables, name: "document", schema: Submission }));
      const gates = await run.step("gates", async () => judge(factsOn(run, await run.tree())), { access: "read" });
      if (!blocking(gates).length) return { summary, files: await changedSince(run, before), gates };
      problem = describeBlocking(gates);
      if (round % 3 === 1)
        await escalate(run, { summary: "The documentation does not pass its gate.", details: problem });
    }
  };
  return run.step<Documentation>("document", work, { access: "write", artifact: "document", markdown: describeWork });
}
