import { Stop } from "../base/errors.ts";
import { createMutex } from "../base/mutex.ts";
import { paragraphs } from "../base/text.ts";
import { type RecordOf, recordsOf } from "./records.ts";
import type { Run } from "./run.ts";

/** What a person said when they resumed the run, or at the prompt. */
export interface Answer {
  note?: string;
  decision?: "approve" | "reject";
}

/** Who hears that a run has stopped for a person, and what they are told. */
export interface Audience {
  /** In place of `--notify`: `issue`, a webhook's URL, or `env:NAME` for a variable that holds one. */
  notify?: string[];
  /** Put before the message, as the target writes it: `@team`, or `<@U024BE7LH>` for Slack. */
  mention?: string;
  /** The parts of `escalation.md` to send along. By default, the problem. */
  context?: ("problem" | "attempts" | "plan" | "diff")[];
}

export interface Pause extends Audience {
  status: "escalated" | "waiting";
  reason: string;
  /** Markdown for the person. */
  details: string;
  /** The run is over, and cannot be resumed. */
  closed?: boolean;
  /** The flags that answer it, to show after `--resume <id>`. */
  flags?: string;
  /** Whether an answer lets the run go on. By default any resume does. */
  accepts?(answer: Answer): boolean;
}

/** A stop that a script asked for. */
export class Paused extends Stop {
  readonly pause: Pause;

  constructor(pause: Pause) {
    super(pause.status, pause.reason, pause.details);
    this.pause = pause;
  }
}

/** When the step that the caller is in first stopped the run. */
export function pausedAt(run: Run): RecordOf<"pause"> | undefined {
  return recordsOf(run.parts.journal.records, "pause").find(({ key }) => key === run.steps.key);
}

/** The answer to the pause of the step that the caller is in, if there is one yet. */
export function answerTo(run: Run, accepts: Pause["accepts"] = () => true): Answer | undefined {
  const answers: Answer[] = [];
  // An answer is for what the person was last shown, however many steps are waiting.
  let shown: string | undefined;
  for (const record of recordsOf(run.parts.journal.records, "pause", "resume", "answer")) {
    if (record.type === "pause") shown = record.key;
    else if (record.type === "resume" && record.unattended) continue;
    else if (shown === run.steps.key) answers.push({ note: record.note, decision: record.decision });
  }
  const accepted = answers.filter(accepts);
  // A plain resume after a crash must not hide the answer given just before it.
  return accepted.findLast(({ note, decision }) => note || decision) ?? accepted[0];
}

/** Call inside a step of its own. Stops the run the first time, and returns the person's answer once there is one. */
export function pause(run: Run, wanted: Pause): Answer {
  const answer = answerTo(run, wanted.accepts);
  if (answer) return answer;
  markPause(run);
  return run.steps.stop(new Paused(wanted));
}

/** Asks at the prompt, and gives no answer when the person leaves it for later. */
export type Dialogue = (ask: (question: string) => Promise<string>) => Promise<Answer | undefined>;

/** A person has one conversation at a time, however many steps or runs want them. */
const conversations = new WeakMap<object, ReturnType<typeof createMutex>>();

/** As `pause`, but a person who is present is asked first. For one who is not, the details go to the log. */
export async function consult(run: Run, wanted: Pause, dialogue: Dialogue): Promise<Answer> {
  const { ask, header, journal, signal } = run.parts;
  if (answerTo(run, wanted.accepts)) return pause(run, wanted);
  if (!ask) {
    run.log(`\n${wanted.details}`);
    return pause(run, wanted);
  }
  const inTurn = conversations.get(ask) ?? createMutex();
  conversations.set(ask, inTurn);
  return inTurn(async () => {
    // Marked first, so that after Ctrl-C at the prompt a resume can carry the answer.
    markPause(run);
    const prompt = (question: string) => ask(paragraphs(header.parent && `Run ${run.id} asks:`, question));
    const answer = await dialogue(prompt).finally(() => signal.throwIfAborted());
    if (answer) journal.append({ type: "answer", key: run.steps.key, ...answer });
    return pause(run, wanted);
  });
}

function markPause(run: Run): void {
  // Once the run is stopping for another reason, nobody would be shown this one.
  run.steps.checkAlive();
  const { journal } = run.parts;
  const { key } = run.steps;
  if (recordsOf(journal.records, "pause").at(-1)?.key !== key) journal.append({ type: "pause", key });
}
