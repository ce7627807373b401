import type { z } from "zod";
import { codeOf, Fault, messageOf, Stop } from "../base/errors.ts";
import { oneLine, truncate } from "../base/text.ts";
import type { ToolCall, ToolSpec } from "../models/model.ts";
import type { RecordOf } from "../run/records.ts";
import type { Conversation } from "./conversation.ts";
import type { Policy } from "./permissions.ts";
import { jsonSchemaOf, MAX_RESULT_CHARS, parseInput, Refusal, type Tool, type ToolContext } from "./tools/tool.ts";

/** What an agent's calls are answered with. */
export interface Bench<T> extends ToolContext {
  talk: Conversation;
  tools: readonly Tool[];
  schema: z.ZodType<T>;
}

type Result = Pick<RecordOf<"result">, "text" | "outcome">;

const failed = (text: string): Result => ({ text, outcome: "failed" });
const CUT_OFF = failed(
  "Not run: your answer was cut off at the output limit. Write less at once: one call, or a file in parts.",
);
const UNFINISHED = failed("Not run: your answer did not end normally.");
const INTERRUPTED = failed(
  "The workflow was interrupted during this call, so it may have partly run. Check before you repeat it.",
);

export function submitTool(schema: z.ZodType): ToolSpec {
  return { name: "submit", description: "Hand in your result. This ends your work.", parameters: jsonSchemaOf(schema) };
}

/** Answers the open calls in order, neighbouring read-only ones in parallel. Returns the value of a valid `submit`. */
export async function answerCalls<T>(bench: Bench<T>): Promise<{ value: T } | undefined> {
  const { talk, tools } = bench;
  const readOnly = (call: ToolCall) => tools.find((tool) => tool.name === call.name)?.readOnly === true;
  const answer = (call: ToolCall, { text, outcome }: Result) => {
    const shown = truncate(bench.run.parts.secrets.mask(text), MAX_RESULT_CHARS) || "(no output)";
    talk.add({ type: "result", id: call.id, text: shown, outcome });
  };
  for (let [call] = talk.open; call; [call] = talk.open) {
    const stop = talk.turn?.stop;
    if (stop !== "done" && stop !== "paused") {
      answer(call, stop === "cut-off" ? CUT_OFF : UNFINISHED);
    } else if (call.name === "submit") {
      try {
        return { value: accept(bench, call) };
      } catch (error) {
        answer(call, failed(messageOf(error)));
      }
    } else if (readOnly(call)) {
      const end = talk.open.findIndex((other) => !readOnly(other));
      const group = talk.open.slice(0, end < 0 ? undefined : end);
      const results = await Promise.all(group.map(async (member) => [member, await runTool(bench, member)] as const));
      for (const [member, result] of results) answer(member, result);
    } else if (talk.sinceTurn().findLast(({ type }) => type !== "say")?.type === "call") {
      answer(call, INTERRUPTED);
    } else {
      talk.add({ type: "call", id: call.id });
      answer(call, await runTool(bench, call));
    }
  }
  return undefined;
}

function accept<T>({ talk, schema }: Bench<T>, call: ToolCall): T {
  if (talk.open.slice(1).some(({ name }) => name !== "submit"))
    throw new Error("Not accepted: submit must be your last call.");
  const earlier = talk.sinceTurn();
  const changeFailed = (entry: (typeof earlier)[number], index: number) =>
    entry.type === "result" && entry.outcome === "failed" && earlier[index - 1]?.type === "call";
  if (earlier.some(changeFailed))
    throw new Error("Not accepted: another call in this turn failed. Deal with it, then submit again.");
  return parseInput(schema, argumentsOf(call));
}

function argumentsOf(call: ToolCall): unknown {
  try {
    return JSON.parse(call.input || "{}");
  } catch (error) {
    throw new Error(`The arguments are not valid JSON: ${messageOf(error)}`);
  }
}

export async function runTool(bench: ToolContext & { tools: readonly Tool[] }, call: ToolCall): Promise<Result> {
  const { emit, signal } = bench.run.parts;
  try {
    const tool = bench.tools.find(({ name }) => name === call.name);
    if (!tool || !bench.policy.allowsTool(tool.name)) {
      const offered = [...bench.tools.filter((other) => other !== tool).map(({ name }) => name), "submit"];
      throw new Refusal(`You have no tool "${call.name}" here. You have: ${offered.join(", ")}.`);
    }
    const input = argumentsOf(call);
    const subject = Object.values(Object(input)).find((value) => typeof value === "string") ?? "";
    emit({ type: "action", text: oneLine(`${call.name} ${bench.run.parts.secrets.mask(subject).slice(0, 200)}`) });
    return { text: await tool.run(input, bench), outcome: "ok" };
  } catch (error) {
    signal.throwIfAborted();
    // These are faults of the run, which the model can do nothing about.
    if (error instanceof Stop || error instanceof Fault || codeOf(error) === "ENOSPC") throw error;
    return { text: messageOf(error), outcome: error instanceof Refusal ? "refused" : "failed" };
  }
}

/** A worktree that was built again holds the last checkpoint. The edits that this agent made since are made again. */
export async function redoLostEdits(bench: Bench<unknown>, policy: Policy): Promise<void> {
  const { journal, rebuilt } = bench.run.parts;
  if (!rebuilt) return;
  const saved = journal.records.findLastIndex((record) => "commit" in record && record.commit);
  const lost = new Set(journal.records.slice(saved + 1));
  let calls: ToolCall[] = [];
  let ranCommands = false;
  for (const entry of bench.talk.entries) {
    if (entry.type === "turn") calls = entry.calls;
    const call =
      entry.type === "result" && entry.outcome === "ok" && lost.has(entry) && calls.find(({ id }) => id === entry.id);
    if (call && ["edit", "write"].includes(call.name)) await runTool({ ...bench, policy }, call);
    ranCommands ||= Boolean(call && call.name === "shell");
  }
  if (!ranCommands) return;
  const submitted = await answerCalls({ ...bench, schema: bench.schema.refine(() => false, "Check the files first.") });
  const text =
    "The worktree was lost and rebuilt. Your edit and write calls were applied again, but what your shell commands changed is gone.";
  if (!submitted) bench.talk.add({ type: "say", text });
}
