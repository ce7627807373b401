import { ownCommand } from "../base/own-command.ts";
import { shellQuote } from "../base/text.ts";
import { requireApproval } from "../phases/approve.ts";
import { build } from "../phases/build.ts";
import { deploy } from "../phases/deploy.ts";
import { document } from "../phases/document.ts";
import { fix } from "../phases/fix.ts";
import { intent } from "../phases/intent.ts";
import { monitor } from "../phases/monitor.ts";
import { plan } from "../phases/plan.ts";
import { review } from "../phases/review.ts";
import { test } from "../phases/test.ts";
import { BY_HAND } from "../run/by-hand.ts";
import { Paused } from "../run/pause.ts";
import type { Problem } from "../run/problem.ts";
import { parseKey, recordsOf } from "../run/records.ts";
import type { Run } from "../run/run.ts";
import type { Definition } from "../workflow/definition.ts";
import type { PhaseName } from "./commands/phases.ts";

const PHASES: Record<PhaseName, { run(run: Run): Promise<unknown>; next?: PhaseName }> = {
  intent: { run: intent, next: "plan" },
  plan: { run: plan, next: "build" },
  build: { run: build, next: "test" },
  test: { run: test, next: "review" },
  fix: { run: fixWhatIsOpen, next: "test" },
  review: { run: review, next: "document" },
  document: { run: document, next: "deploy" },
  deploy: { run: deployPastNoCheckpoint, next: "monitor" },
  monitor: { run: monitor },
};
const JUDGES = ["test", "review", "monitor"];

const launcherOf = (name: string) => `${ownCommand()} ${name}`;

/** A workflow of one phase. It shows the result and the usual next command, and escalates when it finds a problem. */
export function byHand(name: PhaseName): Definition {
  const script = async (run: Run) => {
    const command = (phase: string) =>
      `${launcherOf(phase)} --repo ${shellQuote(run.parts.workspace.repository.root)} --resume ${run.id}`;
    const { run: phase, next } = PHASES[name];
    const result = await run.steps.byHand(name, () => phase(run));
    const shown = run.steps.history.findLast(({ artifact }) => artifact?.name === name)?.artifact?.markdown;
    if (result !== undefined && shown) run.log(`\n${shown}\n`);
    if (isProblem(result)) {
      const reason = `${result.summary.replace(/\.$/, "")}. To mend it: ${command("fix")}`;
      throw new Paused({ status: "escalated", reason, details: result.details, flags: "", notify: [] });
    }
    if (next) run.log(`Next: ${command(next)}`);
  };
  return {
    name: BY_HAND,
    launcher: launcherOf(name),
    byHand: true,
    modelless: name === "test" || name === "monitor",
    script,
  };
}

/** The script's checkpoints are not here to be passed, so in a run that has met any, a person approves the diff. */
function deployPastNoCheckpoint(run: Run) {
  const steps = recordsOf(run.parts.journal.records, "begin").map(({ key }) => parseKey(key).name);
  if (steps.includes("approve")) requireApproval(run);
  return deploy(run);
}

/** Checks that are pending or absent are not ok either, but leave nothing to mend. */
function isProblem(result: unknown): result is Problem {
  const { ok, state = "failed" } = Object(result);
  return ok === false && state === "failed";
}

/** Takes on what the latest test, review or monitor found, or else the person's note, or on a new run the request. */
async function fixWhatIsOpen(run: Run) {
  const choose = () => {
    const latest = run.steps.history.findLast(({ artifact }) => JUDGES.includes(artifact?.name ?? ""));
    if (isProblem(latest?.result)) return latest.result;
    const session = recordsOf(run.parts.journal.records, "resume").at(-1);
    const asked = session ? session.note : run.request.description;
    return asked && { summary: "A person asks for a change.", details: asked };
  };
  const problem = await run.step("problem", choose, { access: "read" });
  if (problem) return fix(run, problem);
  run.log('No test, review or check is failing. Say what to fix with --note "…".');
}
