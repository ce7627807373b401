import { z } from "zod";
import { Tokens, Turn } from "../models/model.ts";
import { Project } from "../project/project.ts";
import { IssueType, Settings } from "./options.ts";

/** The journal's format, described in docs/journal.md. Every stored version must keep opening. */
export const JOURNAL_VERSION = 1;

export const Request = z.object({
  /** As it was given: for an issue, its title and body. */
  text: z.string(),
  title: z.string(),
  /** `text`, with the issue's comments after it. */
  description: z.string(),
  /** From `--type` or the issue's labels. */
  type: IssueType.optional(),
  issue: z.object({ number: z.number(), url: z.string() }).optional(),
  /** The existing change that the run is about. `number` and `url` are those of its pull request. */
  change: z.object({ commit: z.string(), number: z.number().optional(), url: z.string().optional() }).optional(),
});
export type Request = z.infer<typeof Request>;

export const Status = z.enum(["succeeded", "failed", "escalated", "waiting", "interrupted"]);
export type Status = z.infer<typeof Status>;

export const Spend = z.object({
  key: z.string(),
  phase: z.string(),
  agent: z.string(),
  model: z.string(),
  requests: z.number(),
  tokens: Tokens,
  costUsd: z.number().nullable(),
});
export type Spend = z.infer<typeof Spend>;

const record = <Type extends string, Shape extends z.ZodRawShape>(type: Type, shape: Shape) =>
  z.object({ type: z.literal(type), at: z.number(), ...shape });
const key = z.string();
const answer = { note: z.string().optional(), decision: z.enum(["approve", "reject"]).optional() };
const session = { settings: Settings, project: Project, script: z.string().optional() };

export const JournalRecord = z.discriminatedUnion("type", [
  record("run", {
    version: z.number(),
    id: z.string(),
    workflow: z.string(),
    repo: z.string(),
    request: Request,
    base: z.string(),
    baseCommit: z.string(),
    branch: z.string(),
    /** The run that this one is a task of. Its spends are in that run's journal too. */
    parent: z.string().optional(),
    ...session,
  }),
  record("resume", {
    ...answer,
    /** A batch or a worker went on with the run by itself, which answers no pause. */
    unattended: z.boolean().optional(),
    ...session,
  }),
  record("begin", { key }),
  record("done", {
    key,
    result: z.unknown().optional(),
    artifact: z.object({ name: z.string(), markdown: z.string().optional() }).optional(),
    commit: z.string().optional(),
  }),
  record("checkpoint", { commit: z.string() }),
  record("pause", { key }),
  record("answer", { key, ...answer }),
  record("prompt", {
    key,
    agent: z.string(),
    model: z.string(),
    system: z.string(),
    text: z.string(),
    /** The template's name and a digest of its text. */
    version: z.string(),
    /** How many of the run's notes the agent has seen. */
    notes: z.number(),
  }),
  record("say", { key, text: z.string(), notes: z.number().optional() }),
  record("turn", { ...Spend.shape, ...Turn.shape, contextWindow: z.number().optional() }),
  record("spend", Spend.shape),
  record("call", { key, id: z.string() }),
  record("result", { key, id: z.string(), text: z.string(), outcome: z.enum(["ok", "failed", "refused"]) }),
  /** State that a step keeps for itself between sessions, such as the session id of an agent CLI. */
  record("memo", { key, value: z.unknown() }),
  record("end", {
    status: Status,
    reason: z.string().optional(),
    closed: z.boolean().optional(),
    /** A cap stopped it, so a higher one lets it go on. */
    capped: z.boolean().optional(),
    /** The session was one phase, run alone, and the status is that phase's. */
    byHand: z.boolean().optional(),
  }),
]);
export type JournalRecord = z.infer<typeof JournalRecord>;

export type RecordOf<Type extends JournalRecord["type"]> = Extract<JournalRecord, { type: Type }>;
export type NewRecord = JournalRecord extends infer Each ? (Each extends unknown ? Omit<Each, "at"> : never) : never;

export function recordsOf<Type extends JournalRecord["type"]>(
  records: readonly JournalRecord[],
  ...types: Type[]
): RecordOf<Type>[] {
  return records.filter((item): item is RecordOf<Type> => types.includes(item.type as Type));
}

/** A step's key is its path: `build#1/build-code#1`. */
export function parseKey(stepKey: string): { name: string; attempt: number; depth: number } {
  const parts = stepKey.split("/");
  const [name = "", attempt] = (parts.at(-1) ?? "").split("#");
  return { name: decodeURIComponent(name), attempt: Number(attempt), depth: parts.length - 1 };
}

export function isWithin(stepKey: string, ancestor: string): boolean {
  return stepKey === ancestor || stepKey.startsWith(`${ancestor}/`);
}
