import path from "node:path";
import { z } from "zod";
import { inOrder, Split, type Task } from "../artifacts/tasks.ts";
import { Fault, UsageError } from "../base/errors.ts";
import { bullets, counted, oneLine } from "../base/text.ts";
import { CapReached } from "../run/budget.ts";
import { runPlaces } from "../run/home.ts";
import { Paused } from "../run/pause.ts";
import type { Run } from "../run/run.ts";
import { moveBranch } from "../workspace/commit.ts";
import { announce } from "./stack/announce.ts";
import { runTask } from "./stack/child.ts";
import type { Outcome, Stacking } from "./stack/outcome.ts";
import { merge } from "./stack/start.ts";

export interface StackOptions {
  /** How many tasks run at once. By default, 3. */
  concurrency?: number;
}

export interface Stack {
  summary: string;
  /** In an order in which they can be merged. */
  tasks: { id: string; run: string; branch: string; url?: string }[];
}

/**
 * Takes each task through `script` as a run of its own, stacked on those that it needs. A task that stops holds up
 * only its dependants, and stops this run once the rest are done. This run's branch ends up with all of them.
 */
export function stack(
  run: Run,
  given: readonly Task[],
  script: (task: Run) => Promise<unknown>,
  { concurrency = 3 }: StackOptions = {},
): Promise<Stack> {
  const work = async (): Promise<Stack> => {
    const parsed = Split.safeParse({ summary: "", tasks: given });
    if (!parsed.success) throw new UsageError(`The tasks are not valid:\n${z.prettifyError(parsed.error)}`);
    if (!Number.isInteger(concurrency) || concurrency < 1)
      throw new UsageError("The concurrency must be a whole number of 1 or more.");
    if (run.parts.header.parent) throw new UsageError("A task cannot be a stack itself. Split the feature once.");

    const stacking = { run, script, key: run.steps.key, tasks: inOrder(parsed.data.tasks), outcomes: new Map() };
    await runAll(stacking, concurrency);
    run.steps.checkAlive();
    await announce(stacking);
    stopIfUnfinished(stacking);
    return gather(stacking);
  };
  const markdown = ({ tasks }: Stack) => bullets(tasks.map(({ id, branch, url }) => `${id}: ${url ?? branch}`));
  return run.step("stack", work, { access: "write", artifact: "stack", markdown });
}

async function runAll(stacking: Stacking, concurrency: number): Promise<void> {
  const { tasks, outcomes } = stacking;
  const running = new Map<string, Promise<void>>();
  const isReady = ({ id, needs }: Task) =>
    !outcomes.has(id) && !running.has(id) && needs.every((need) => outcomes.get(need)?.status === "succeeded");
  const attempt = async (task: Task) => {
    outcomes.set(task.id, await runTask(stacking, task));
    running.delete(task.id);
  };
  for (;;) {
    for (const task of tasks.filter(isReady).slice(0, concurrency - running.size)) running.set(task.id, attempt(task));
    if (!running.size) return;
    await Promise.race(running.values());
  }
}

/** A person is asked about one task at a time, so that one `--approve` answers one checkpoint. */
function stopIfUnfinished({ run, tasks, outcomes }: Stacking): void {
  const stopped = tasks.flatMap(({ id }) => outcomes.get(id) ?? []).filter(({ status }) => status !== "succeeded");
  const open = stopped.filter(({ closed }) => !closed);
  const needsAnswer = ({ status, capped }: Outcome) => !capped && (status === "escalated" || status === "waiting");
  const first = open.find(needsAnswer) ?? open[0] ?? stopped[0];
  if (!first) return;

  const delivered = `${outcomes.size - stopped.length} of ${counted(tasks.length, "task")} delivered.`;
  const reason = `${delivered} Task ${first.id} ${first.closed ? "is closed" : first.status}: ${first.reason}`;
  const details = bullets(tasks.map(({ id }) => `${id}: ${describe(run, outcomes.get(id))}`));
  if (first.capped) throw new CapReached("escalated", reason, details);
  if (!needsAnswer(first)) throw new Fault(reason);
  run.parts.journal.append({ type: "pause", key: first.key });
  if (first.status === "waiting") throw new Paused({ status: "waiting", reason, details, flags: "--approve" });
  throw new Paused({ status: "escalated", reason, details, closed: first.closed });
}

function describe(run: Run, outcome?: Outcome): string {
  if (!outcome) return "not started, as it needs a task that has stopped";
  const { status, reason = "", url, branch } = outcome;
  if (status === "succeeded") return `delivered as ${url ?? branch}`;
  const said = `${status}: ${oneLine(reason, 300)}`;
  if (status === "failed") return said;
  const { dir } = runPlaces(run.parts.env, outcome.run);
  return `${said}\nRead ${path.join(dir, status === "waiting" ? "waiting.md" : "escalation.md")}`;
}

/** Leaves the whole feature on the parent's branch, for trying it out. That branch is never pushed. */
async function gather(stacking: Stacking): Promise<Stack> {
  const { run, tasks, outcomes } = stacking;
  const { workspace } = run.parts;
  const commit = await merge(stacking, tasks);
  await workspace.exclusive(async () => workspace.restore(await workspace.trees.of(commit)));
  await moveBranch(workspace, run.branch, commit);
  const delivered = tasks.flatMap(({ id }) => outcomes.get(id) ?? []);
  return {
    summary: `${counted(tasks.length, "task")} delivered. ${run.branch} holds them all.`,
    tasks: delivered.map(({ id, run, branch, url }) => ({ id, run, branch, url })),
  };
}
