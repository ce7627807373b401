// Criteria that run a command. It runs in the sandbox, and what it leaves behind is not delivered.
import { z } from "zod";
import { counted, paragraphs, truncate } from "../../base/text.ts";
import type { Run } from "../../run/run.ts";
import type { CommandResult } from "../../workspace/process.ts";
import { trial } from "../../workspace/trial.ts";
import { newDiagnostics } from "../diagnostics.ts";
import { ensureSetup } from "../setup.ts";
import { changesOf, defineCriterion, measured, unmeasured } from "./criterion.ts";

const OUTPUT_CHARS = 4000;
const timeout_seconds = z.number().positive().max(86_400).default(600);

async function runOn(run: Run, tree: string, command: string, timeoutSeconds: number): Promise<CommandResult> {
  const { workspace, shell, emit } = run.parts;
  emit({ type: "action", text: command });
  return trial(workspace, { tree }, () => shell.run(command, { timeoutSeconds, log: "gate" }));
}

function failure(command: string, { exitCode, timedOut, output }: CommandResult) {
  const ending = timedOut ? "timed out" : `exited with ${exitCode}`;
  return measured(false, paragraphs(`${command} ${ending}`, truncate(output.trim(), OUTPUT_CHARS)));
}

export const command = defineCriterion({
  options: z.strictObject({ run: z.string().trim().min(1), timeout_seconds }),
  async measure({ run, tree }, options) {
    await ensureSetup(run);
    const result = await runOn(run, tree, options.run, options.timeout_seconds);
    return result.exitCode === 0 ? measured(true, `${options.run} exited with 0`) : failure(options.run, result);
  },
});

const onBase = new WeakMap<Run, Map<string, CommandResult>>();

/** The base is asked only when the change does not pass, and once. */
async function runOnBase(run: Run, checker: string, timeoutSeconds: number): Promise<CommandResult> {
  const { workspace, header } = run.parts;
  const known = onBase.get(run) ?? new Map<string, CommandResult>();
  const result =
    known.get(checker) ?? (await runOn(run, await workspace.trees.of(header.baseCommit), checker, timeoutSeconds));
  onBase.set(run, known.set(checker, result));
  return result;
}

function noNewErrors(kind: "lint" | "typecheck") {
  return defineCriterion({
    options: z.strictObject({ timeout_seconds }),
    async measure(facts, options) {
      const { run, tree } = facts;
      const checker = run.parts.project[kind];
      if (!checker) return unmeasured(`the project has no ${kind} command`);
      if (await ensureSetup(run)) return unmeasured("set-up fails");
      const now = await runOn(run, tree, checker, options.timeout_seconds);
      if (now.exitCode === 0) return measured(true, `${checker} exited with 0`);
      const base = await runOnBase(run, checker, options.timeout_seconds);
      if (base.exitCode === 0 || (now.timedOut && !base.timedOut)) return failure(checker, now);
      if (base.exitCode === 127 && now.exitCode === 127) return unmeasured(`${checker} is not installed`);
      if (base.timedOut) return unmeasured(`${checker} times out on the base`);

      const changed = (await changesOf(facts)).map(({ path }) => path);
      const { added, old, fresh } = newDiagnostics(base.output, now.output, changed);
      const listing = truncate(fresh.join("\n"), OUTPUT_CHARS, "head");
      if (added) return measured(false, paragraphs(`${checker} finds ${counted(added, "new error")}`, listing));
      if (old) return measured(true, `${checker} finds no new error, and ${old} that the base has too`);
      return unmeasured(`${checker} fails on the base too, and its output names no place to compare`);
    },
  });
}

export const lint = noNewErrors("lint");
export const typecheck = noNewErrors("typecheck");
