import path from "node:path";
import fs from "fs-extra";
import { explain, UsageError } from "../base/errors.ts";
import { createMutex } from "../base/mutex.ts";
import { Secrets } from "../base/secrets.ts";
import { digest } from "../base/text.ts";
import type { Forge, IssueLink } from "../forges/forge.ts";
import { runPlaces, stateHome } from "../run/home.ts";
import { isRunning, lockRun } from "../run/lock.ts";
import type { Settings } from "../run/options.ts";
import type { Repository } from "../workspace/repository.ts";
import { isAsked } from "./checks.ts";
import { claim } from "./claim.ts";
import type { Job, Outcome, Runner, Site } from "./job.ts";
import { type BatchTask, titleOfTask } from "./tasks.ts";
import { answerIn, keyOf, lastKey, outcomeComment } from "./thread.ts";

export interface WatchPlan {
  forge: Forge;
  repository: Repository;
  site: Site;
  runner: Runner;
  label: string;
  name: string;
  /** The one issue to look at. */
  only?: number;
  /** How many later polls try a failed run again before the issue is told. */
  retries: number;
  task: Pick<BatchTask, "type" | "base">;
  settings: Settings;
}

/** What this process knows of an issue. It only saves asking again: the journal and the forge hold the truth. */
interface Case {
  issue: number;
  id: string;
  outcome?: Outcome;
  failures: number;
  /** The replies that have been acted on while there was no run to record it. */
  heeded: Set<string>;
  busy?: Promise<void>;
  unlock?(): void;
  over?: boolean;
  /** Why it was last left alone. */
  warning?: string;
}

/** Gives each labelled issue one run, tells the issue how that ended, and passes replies on to a run that has stopped. */
export class Watcher {
  /** Whether a run has failed, or the forge could not be asked or told. */
  troubled = false;
  readonly #plan: WatchPlan;
  readonly #cases = new Map<number, Case>();
  /** Forges count many requests at once as abuse. */
  readonly #inTurn = createMutex();

  constructor(plan: WatchPlan) {
    this.#plan = plan;
  }

  /** Begins whatever there is to do, without waiting for it. What goes wrong is tried again at the next poll. */
  async poll(): Promise<void> {
    const { forge, label, only } = this.#plan;
    const issues = await forge.labelled(label).catch((error: unknown) => this.#warn(error));
    for (const link of issues ?? []) {
      const known = this.#caseOf(link);
      if (known.over || known.busy || (only !== undefined && link.number !== only)) continue;
      known.busy = this.#attend(known)
        .catch((error: unknown) => this.#warn(error))
        .finally(() => {
          known.busy = undefined;
        });
    }
  }

  /** Waits for what has been begun, and lets go of every issue. */
  async close(): Promise<void> {
    for (const known of this.#cases.values()) {
      await known.busy;
      known.unlock?.();
    }
  }

  #caseOf({ number, url }: IssueLink): Case {
    const known = this.#cases.get(number) ?? { issue: number, id: digest(url, 8), failures: 0, heeded: new Set() };
    this.#cases.set(number, known);
    return known;
  }

  async #attend(known: Case): Promise<void> {
    // A person has resumed it here.
    if (isRunning(runPlaces(this.#plan.site.env, known.id).dir) || !this.#lock(known)) return;
    if (!known.outcome && (await this.#inTurn(() => this.#admit(known))))
      await this.#run(known, { retry: known.failures > 0 });
    if (known.outcome) await this.#converse(known, known.outcome);
    if (known.over) known.unlock?.();
  }

  /** Keeps other watchers with this state folder, and so with this name, off the issue. */
  #lock(known: Case): boolean {
    if (known.unlock) return true;
    const dir = path.join(stateHome(this.#plan.site.env), "watch", known.id);
    try {
      lockRun(dir);
      known.unlock = () => {
        fs.removeSync(dir);
        known.unlock = undefined;
      };
      return true;
    } catch (error) {
      if (error instanceof UsageError) return false;
      throw error;
    }
  }

  async #admit(known: Case): Promise<boolean> {
    const { forge, label, repository, name, site } = this.#plan;
    const { issue, id } = known;
    const tell = (text: string) => {
      if (text !== known.warning) site.observer.notice?.(text);
      known.warning = text;
    };
    if (!(await isAsked(forge, issue, label, tell))) return false;
    if ((await forge.commented(issue, lastKey(id))) === undefined) {
      if (await claim(repository.git, { issue, run: id, watcher: name }, site.env, forge.gitEnv)) return true;
      tell(`Issue ${issue} is left alone: another watcher has it.`);
    }
    known.over = true;
    return false;
  }

  async #run(known: Case, how: Pick<Job, "retry" | "answer">): Promise<void> {
    const { runner, site, task, settings } = this.#plan;
    const job = { id: known.id, task: { ...task, issue: known.issue }, settings, ...how };
    site.observer.taken?.(job.id, titleOfTask(job.task));
    const outcome = await runner.run(job);
    site.observer.ended?.(outcome.result);
    // Either we are stopping, or a person has taken the run to another machine.
    known.over = outcome.result.status === "interrupted";
    known.outcome = known.over ? undefined : outcome;
  }

  /** Tells the issue of a stop that it has not heard of, or acts on the latest answer to it. */
  async #converse(known: Case, outcome: Outcome): Promise<void> {
    const { forge } = this.#plan;
    const replies = await this.#inTurn(() => forge.replies(known.issue, keyOf(outcome)));
    if (replies) {
      const reply = replies.findLast(({ body }) => answerIn(body));
      if (!reply || known.heeded.has(reply.id)) return;
      const { stoppedAt } = outcome;
      if (stoppedAt === undefined) known.heeded.add(reply.id);
      const answer = stoppedAt === undefined ? undefined : { ...answerIn(reply.body), stoppedAt };
      await this.#run(known, { retry: false, answer });
    } else if (outcome.result.status === "failed" && known.failures++ < this.#plan.retries) {
      known.outcome = undefined;
    }
    if (known.outcome) await this.#tell(known, known.outcome);
  }

  async #tell(known: Case, outcome: Outcome): Promise<void> {
    const { forge, site } = this.#plan;
    const body = new Secrets(site.env).mask(outcomeComment(outcome));
    await this.#inTurn(() => forge.comment(known.issue, keyOf(outcome), body));
    known.over = keyOf(outcome) === lastKey(known.id);
    this.troubled ||= outcome.result.status === "failed";
  }

  #warn(error: unknown): void {
    const { signal, observer } = this.#plan.site;
    if (signal.aborted) return;
    this.troubled = true;
    observer.notice?.(explain(error));
  }
}
