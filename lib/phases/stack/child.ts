import { type Task, writableBy } from "../../artifacts/tasks.ts";
import { explain, Fault } from "../../base/errors.ts";
import { paragraphs } from "../../base/text.ts";
import { checkBudget } from "../../run/budget.ts";
import { standing } from "../../run/by-hand.ts";
import type { RunEvent } from "../../run/events.ts";
import { runPlaces } from "../../run/home.ts";
import { hasJournal, readJournal } from "../../run/journal.ts";
import type { RunOptions } from "../../run/options.ts";
import { type JournalRecord, parseKey, type RecordOf, recordsOf, Spend } from "../../run/records.ts";
import type { Run } from "../../run/run.ts";
import { combine, type Reopening, type Supervisor } from "../../run/supervisor.ts";
import { spendsOf, usageOf } from "../../run/usage.ts";
import { execute } from "../../workflow/execute.ts";
import type { Delivery } from "../deploy.ts";
import type { Outcome, Stacking } from "./outcome.ts";
import { startOf } from "./start.ts";

/** Starts or resumes a task's run. Its step in the parent is done only once it is delivered. Never throws. */
export async function runTask(stacking: Stacking, task: Task): Promise<Outcome> {
  const { run } = stacking;
  const { attempt } = parseKey(stacking.key);
  const id = attempt === 1 ? `${run.id}-${task.id}` : `${run.id}_${attempt}-${task.id}`;
  let outcome: Outcome = { id: task.id, key: "", run: id, status: "failed", branch: "" };
  const work = async () => {
    outcome.key = run.steps.key;
    outcome = { ...outcome, ...(await runChild(stacking, task, id)) };
    if (outcome.status !== "succeeded") throw new Fault(outcome.reason);
    return outcome;
  };
  const ended = await run
    .step(`task ${task.id}`, work, { access: "read" })
    .catch((error: unknown) => ({ ...outcome, reason: explain(error) }));
  run.log(`${task.id}: ${ended.status}: ${ended.reason ?? ended.url ?? ended.branch}`);
  return ended;
}

async function runChild(stacking: Stacking, task: Task, id: string): Promise<Partial<Outcome>> {
  const { run, script } = stacking;
  const { header, journal, settings, workflow, workspace, env, signal, ask, emit } = run.parts;
  const child = { parent: run.id, start: () => startOf(stacking, task) };
  const definition = {
    name: header.workflow,
    launcher: workflow.launcher,
    variables: workflow.variables,
    script,
    child,
  };
  const { key } = run.steps;
  const own: Supervisor = {
    writable: writableBy(task),
    beforeRequest: () => checkBudget(journal.records, settings),
    spent: (spend) => charge(run, key, [spend]),
    reopen: (stop) => reopening(journal.records, key, settle(run, key, id).at(-1)?.at ?? 0, stop),
  };
  const supervisor = combine(run.parts.supervisor, own);
  const { status, reason, branch, pullRequest } = await execute(definition, {
    ...(settings as RunOptions),
    id,
    repo: workspace.repository.root,
    env,
    signal,
    ask,
    supervisor,
    // The parent tells people, once for all its tasks.
    notify: [],
    onEvent: (event) => relay(event, task, emit),
  });
  const records = settle(run, key, id);
  const { closed, capped } = standing(records) ?? {};
  const deployed = recordsOf(records, "done").findLast(({ artifact }) => artifact?.name === "deploy");
  const commit = (deployed?.result as Delivery | undefined)?.commit;
  if (status === "succeeded" && !pullRequest)
    throw new Fault("It delivered nothing. End the script for tasks with deploy, and start a new run.");
  return { status, reason, closed, capped, branch, commit, url: pullRequest?.url, number: pullRequest?.number };
}

/** Repeats a child's spends in the parent's journal, under the task's step. */
function charge({ parts: { journal, emit } }: Run, key: string, spends: readonly Spend[]): void {
  for (const spend of spends) journal.append({ ...Spend.parse(spend), type: "spend", key });
  emit({ type: "usage", usage: usageOf(spendsOf(journal.records)) });
}

/** Reads the child's journal, and charges what the parent missed: in a crash, or from a phase that was run by hand. */
function settle(run: Run, key: string, id: string): JournalRecord[] {
  const { dir } = runPlaces(run.parts.env, id);
  const records = hasJournal(dir) ? readJournal(dir).records : [];
  const charged = spendsOf(run.parts.journal.records).filter((spend) => spend.key === key);
  charge(run, key, spendsOf(records).slice(charged.length));
  return records;
}

/** What people have said to the parent since the child was last at work. A pause that nobody has answered stays. */
function reopening(
  parent: readonly JournalRecord[],
  key: string,
  since: number,
  stop?: RecordOf<"end">,
): Reopening | undefined {
  const notes: string[] = [];
  let decision: Reopening["decision"];
  let [asked, answered] = ["", false];
  for (const record of recordsOf(parent, "pause", "resume").filter(({ at }) => at >= since)) {
    if (record.type === "pause") asked = record.key;
    else if (!record.unattended) {
      if (record.note) notes.push(record.note);
      if (asked === key) decision = record.decision ?? decision;
      answered ||= Boolean(asked || record.note);
    }
  }
  const paused = !stop?.capped && (stop?.status === "escalated" || stop?.status === "waiting");
  if (paused && !answered) return undefined;
  return { note: paragraphs(...notes) || undefined, decision, unattended: !answered || undefined };
}

/** A child's phases show as lines of the parent's progress. */
function relay(event: RunEvent, { id }: Task, emit: (event: RunEvent) => void): void {
  if (event.type === "action" || event.type === "notice") emit({ ...event, text: `${id}: ${event.text}` });
  if (event.type !== "step-done" || event.depth > 0 || event.replayed) return;
  const text = `${id}: ${event.ok === false ? "✗" : "✓"} ${event.name}${event.summary ? `: ${event.summary}` : ""}`;
  emit({ type: "notice", level: "info", text });
}
