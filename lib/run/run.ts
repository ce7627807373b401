import type { Environment, Secrets } from "../base/secrets.ts";
import { truncate } from "../base/text.ts";
import type { Forge } from "../forges/forge.ts";
import type { Layer } from "../layer/layer.ts";
import type { Project } from "../project/project.ts";
import type { CommandResult } from "../workspace/process.ts";
import { runRef } from "../workspace/repository.ts";
import type { Shell } from "../workspace/shell.ts";
import type { Workspace } from "../workspace/workspace.ts";
import type { RunEvent } from "./events.ts";
import type { Journal } from "./journal.ts";
import type { Settings } from "./options.ts";
import { type JournalRecord, type RecordOf, type Request, recordsOf } from "./records.ts";
import { type StepOptions, Steps } from "./steps.ts";
import type { Supervisor } from "./supervisor.ts";

/** Everything that a run's phases work with, for one session of it. */
export interface RunParts {
  header: RecordOf<"run">;
  workflow: { launcher: string; variables?: string[] };
  dir: string;
  settings: Settings;
  project: Project;
  journal: Journal;
  workspace: Workspace;
  /** Whether the worktree had to be built again from the last checkpoint. */
  rebuilt: boolean;
  shell: Shell;
  layer: Layer;
  forge: Forge;
  env: Environment;
  secrets: Secrets;
  signal: AbortSignal;
  supervisor: Supervisor;
  emit(event: RunEvent): void;
  ask?(question: string): Promise<string>;
  /** Called when a step has begun or ended. */
  changed(record: RecordOf<"begin" | "done">): Promise<void>;
}

const EXEC_OUTPUT_CHARS = 200_000;

/** One request on its way to a pull request. A workflow's script gets it, and passes it to each phase. */
export class Run {
  readonly id: string;
  /** The folder with the journal, artifacts, transcripts and logs. */
  readonly dir: string;
  readonly worktree: string;
  readonly branch: string;
  /** The branch that the work starts from and is proposed to. */
  readonly base: string;
  readonly request: Readonly<Request>;
  /** The values of the flags that the workflow declared. */
  readonly flags: Readonly<Record<string, string | boolean | undefined>>;
  /** @internal */
  readonly parts: RunParts;
  /** @internal */
  readonly steps: Steps;
  #saved?: { tree: string; commit: string };

  /** @internal */
  constructor(parts: RunParts) {
    this.parts = parts;
    ({ id: this.id, branch: this.branch, base: this.base, request: this.request } = parts.header);
    this.dir = parts.dir;
    this.worktree = parts.workspace.path;
    this.flags = parts.settings.flags ?? {};
    this.steps = new Steps({ ...parts, checkpoint: () => this.checkpoint() });
  }

  /** Runs `task` once. On a resume, its result comes from the journal, so it must survive JSON. */
  step<T>(name: string, task: () => Promise<T> | T, options?: StepOptions<T>): Promise<T> {
    return this.steps.run(name, task, options);
  }

  /** Runs a shell command in the worktree and the sandbox, as a step. A non-zero exit is a result, not an error. */
  exec(command: string, { timeoutSeconds }: { timeoutSeconds?: number } = {}): Promise<CommandResult> {
    const { workspace, shell, emit } = this.parts;
    return this.step("exec", async () => {
      emit({ type: "action", text: command });
      const result = await workspace.exclusive(() => shell.run(command, { timeoutSeconds, log: "exec" }));
      return { ...result, output: truncate(result.output, EXEC_OUTPUT_CHARS) };
    });
  }

  /** The latest result kept under `name`, such as `plan`, `test` or `review`. */
  artifact<T = unknown>(name: string): T | undefined {
    return this.steps.history.findLast((step) => step.artifact?.name === name)?.result as T | undefined;
  }

  /** Adds a line to the run's progress. */
  log(text: string): void {
    this.parts.emit({ type: "notice", level: "info", text });
  }

  /** @internal Every result kept under `name`, oldest first, after the last one kept under any of `since`. */
  artifacts<T>(name: string, since: readonly string[] = []): T[] {
    const { history } = this.steps;
    const from = history.findLastIndex((step) => since.includes(step.artifact?.name ?? "")) + 1;
    return history.slice(from).flatMap((step) => (step.artifact?.name === name ? [step.result as T] : []));
  }

  /** @internal What people have said when resuming or answering, oldest first. */
  notes(): string[] {
    return recordsOf(this.parts.journal.records, "resume", "answer").flatMap(({ note }) => note ?? []);
  }

  /** @internal The tree of the worktree, once no test run has it in a passing state. */
  tree(): Promise<string> {
    const { workspace } = this.parts;
    return workspace.exclusive(() => workspace.snapshot());
  }

  /** @internal Saves the worktree in a commit that is never delivered. */
  checkpoint(): Promise<string> {
    const { workspace, journal, header } = this.parts;
    return workspace.exclusive(async () => {
      const tree = await workspace.snapshot();
      const parent = this.#saved?.commit ?? lastCheckpoint(journal.records);
      const unchanged = tree === (this.#saved?.tree ?? (await workspace.trees.of(parent)));
      const ref = runRef(header.id, "checkpoint");
      const commit = unchanged
        ? parent
        : await workspace.trees.keep(tree, { parent, ref, message: `Checkpoint ${this.steps.key}` });
      this.#saved = { tree, commit };
      return commit;
    });
  }
}

/** The commit that holds the worktree as the journal last saw it. */
export function lastCheckpoint(records: readonly JournalRecord[]): string {
  const commits = records.map((record) => {
    if (record.type === "run") return record.request.change?.commit ?? record.baseCommit;
    return "commit" in record && record.commit;
  });
  return commits.findLast(Boolean) || "";
}
