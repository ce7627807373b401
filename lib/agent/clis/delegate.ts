import { z } from "zod";
import { Fault, messageOf, Stop } from "../../base/errors.ts";
import { fenced, oneLine, paragraphs, truncate } from "../../base/text.ts";
import { checkModel, splitModel } from "../../models/providers.ts";
import { recordsOf } from "../../run/records.ts";
import type { Run } from "../../run/run.ts";
import { parseJson } from "../../workspace/talker.ts";
import { Conversation } from "../conversation.ts";
import type { AgentJob } from "../job.ts";
import { converse, SYSTEM } from "../loop.ts";
import { withinPolicy } from "../rollback.ts";
import { beforeRequest } from "../spending.ts";
import { openToolbox, type Toolbox } from "../toolbox.ts";
import { parseInput } from "../tools/tool.ts";
import { cli as claudeCode } from "./claude-code.ts";
import { type AgentCli, Totals } from "./cli.ts";
import { cli as codex } from "./codex.ts";
import { launch } from "./launch.ts";
import { Meter } from "./meter.ts";

const MAX_ANSWERS = 3;
const GO_ON = "You were interrupted. Check what you have already done, go on, and submit.";
const PARTLY_DONE = "An earlier attempt was interrupted, so part of this work may be in the worktree already.";

/** Where a step's conversation with a CLI stands. The latest one in the journal holds. */
const State = z.object({
  cli: z.string(),
  session: z.string().optional(),
  totals: Totals,
  /** Its latest answer, until that has been sent back. */
  answer: z.unknown().optional(),
});
type State = z.infer<typeof State>;

class CliFault extends Fault {}

/** Has an agent CLI do a job in place of our own loop. Whatever it changes that the phase may not is put back. */
export async function delegateToCli<T>(run: Run, job: AgentJob<T>): Promise<T> {
  const { env, settings, emit, journal } = run.parts;
  const { fallbackModel } = settings;
  checkModel(job.model, env);
  // The baseline's files would be taken for the CLI's, and the CLI's for the baseline's.
  if (!job.policy.writes) await run.steps.sharedSettled();
  return withinPolicy(run, job.policy.writes ? job.policy : job.policy.narrowed({ writable: [] }), async () => {
    const fellBack = fallbackModel && new Conversation(journal, job.key).prompt?.model === fallbackModel;
    try {
      if (!fellBack) return await attend(run, job);
    } catch (error) {
      if (!(error instanceof CliFault && fallbackModel)) throw error;
      emit({ type: "notice", level: "warning", text: `Switching to ${fallbackModel}. ${error.message}` });
    }
    return converse(run, { ...job, model: fallbackModel ?? "" });
  });
}

async function attend<T>(run: Run, job: AgentJob<T>): Promise<T> {
  const toolbox = await openToolbox(run, job);
  try {
    return await new Session(run, job, toolbox).result();
  } finally {
    await toolbox.close();
  }
}

/** One agent's conversation with a CLI, over as many launches as it takes. */
class Session<T> {
  readonly #run: Run;
  readonly #job: AgentJob<T>;
  readonly #toolbox: Toolbox;
  readonly #talk: Conversation;
  readonly #cli: AgentCli;
  #state: State;

  constructor(run: Run, job: AgentJob<T>, toolbox: Toolbox) {
    this.#run = run;
    this.#job = job;
    this.#toolbox = toolbox;
    const { journal, rebuilt } = run.parts;
    const { provider } = splitModel(job.model);
    this.#talk = new Conversation(journal, job.key);
    this.#cli = provider === "codex" ? codex : claudeCode;
    const memos = recordsOf(journal.records, "memo").filter(({ key }) => key === job.key);
    const stored = memos.flatMap(({ value }) => State.safeParse(value).data ?? []).at(-1);
    // In a worktree that was built again, its edits may be gone, and it would not know.
    const holds = stored?.cli === provider && !(rebuilt && job.policy.writes);
    this.#state = holds ? stored : { cli: provider, totals: {} };
  }

  async result(): Promise<T> {
    const { call, model } = this.#job;
    const begun = this.#talk.prompt !== undefined;
    if (!begun) {
      const system = paragraphs(SYSTEM, this.#toolbox.briefing);
      const notes = this.#run.notes().length;
      this.#talk.add({ type: "prompt", agent: call.name, model, system, notes, ...(await this.#job.prompt()) });
    }
    if (this.#state.answer === undefined) await this.#ask(begun ? GO_ON : undefined);
    for (let answers = 1; ; answers++) {
      const { answer } = this.#state;
      try {
        return parseInput(call.schema, typeof answer === "string" ? jsonIn(answer) : answer);
      } catch (error) {
        const said = paragraphs(messageOf(error), fenced(truncate(JSON.stringify(answer), 4000)));
        const reason = `The ${call.name} agent (${model}) gave no valid result in ${answers} tries.`;
        if (answers === MAX_ANSWERS) throw new Stop("escalated", reason, said);
        await this.#ask(`Your result was not accepted. Submit it again.\n\n${messageOf(error)}`);
      }
    }
  }

  /** Launches the CLI until it answers. `say` continues a conversation. */
  async #ask(say?: string): Promise<void> {
    const [run, job, cli] = [this.#run, this.#job, this.#cli];
    await beforeRequest(run, job);
    const { session, totals } = this.#state;
    const input = this.#input(say);
    this.#save({ answer: undefined });
    const [read, meter] = [cli.reader(totals), new Meter(run, job, cli)];
    let failure: string | undefined;
    const onEvent = async (event: unknown) => {
      const seen = read(event);
      failure = seen.failure ?? failure;
      if (seen.session && seen.session !== this.#state.session) this.#save({ session: seen.session });
      if (seen.action) run.parts.emit({ type: "action", text: oneLine(run.parts.secrets.mask(seen.action), 200) });
      if (seen.denied) run.log(`${job.model} was refused: ${seen.denied}.`);
      if (seen.request) await meter.request(seen.request);
      if (seen.used) await meter.settle(seen.used);
      if (seen.used) this.#save({ totals: seen.used.totals, answer: seen.answer });
      if (seen.goesOn) await beforeRequest(run, job);
    };
    const system = this.#talk.prompt?.system ?? "";
    const start = { job, cli, toolbox: this.#toolbox, system, input, session, onEvent };
    const { exitCode, stderr } = await launch(run, start);
    if (this.#state.answer !== undefined) return;

    if (session && cli.lostSession.test(`${failure} ${stderr}`)) {
      run.log(`${job.model} no longer has its session, so it starts from the prompt again.`);
      this.#save({ session: undefined, totals: {} });
      return this.#ask(GO_ON);
    }
    const cause =
      oneLine(failure ?? truncate(stderr, 500, "tail"), 600) || `it exited with ${exitCode} and gave no result`;
    throw new CliFault(`${job.model}: ${cause.replace(/\.$/, "")}. Check that it works by itself, then resume.`);
  }

  /** A session has the prompt already. Without one, the prompt is sent with every note that came after it. */
  #input(say?: string): string {
    const { prompt, notes: told } = this.#talk;
    const notes = this.#run.notes();
    const fresh = notes.slice(this.#state.session ? told : prompt?.notes);
    const news = fresh.length > 0 && paragraphs("The person running this workflow says:", ...fresh);
    if (say) this.#talk.add({ type: "say", text: paragraphs(say, news), notes: notes.length });
    return this.#state.session ? paragraphs(say, news) : paragraphs(prompt?.text, say && PARTLY_DONE, news);
  }

  #save(change: Partial<State>): void {
    this.#state = { ...this.#state, ...change };
    this.#run.parts.journal.append({ type: "memo", key: this.#job.key, value: this.#state });
  }
}

/** An answer that is JSON and nothing else, with or without a code fence. JSON inside prose may be a mere example. */
function jsonIn(text: string): unknown {
  const value = parseJson(text.trim().replace(/^```(?:json)?\n(.*)\n```$/s, "$1"));
  if (value === undefined) throw new Error("It is not JSON.");
  return value;
}
