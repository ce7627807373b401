import { z } from "zod";
import { fieldOf } from "../base/errors.ts";
import type { PullRequest } from "../forges/forge.ts";
import { standing } from "./by-hand.ts";
import { type JournalRecord, parseKey, type RecordOf, recordsOf, Status } from "./records.ts";
import { activeMs, spendsOf, type Usage, usageOf } from "./usage.ts";

const count = z.number();
const text = z.string();

const Loops = z.object({
  /** Fixes of failed tests or gates. */
  test: count,
  /** Fixes of review blockers. */
  review: count,
  /** Fixes of anything else, such as a hook or CI. */
  other: count,
  rebuild: count,
  escalation: count,
});
export type Loops = z.infer<typeof Loops>;

const Used: z.ZodType<Usage> = z.object({
  requests: count,
  inputTokens: count,
  outputTokens: count,
  costUsd: count.nullable(),
});

/** A run at a glance, worked out from its journal. It is what `manifest.json` holds. */
export const Manifest = z.object({
  id: text,
  workflow: text,
  /** The run that this one is a task of. What this one spends is in that one's usage too. */
  parent: text.optional(),
  title: text,
  repo: text,
  base: text,
  branch: text,
  /** `running` is also what a killed run says. */
  status: z.enum([...Status.options, "running"]),
  reason: text.optional(),
  /** The phase that is open, or that the run stopped in. */
  phase: text.optional(),
  startedAt: z.iso.datetime(),
  updatedAt: z.iso.datetime(),
  activeMs: count,
  steps: z.array(
    z.object({ key: text, name: text, done: z.boolean(), ok: z.boolean().optional(), ms: count, usage: Used }),
  ),
  /** Files in the run's folder, by artifact name. */
  artifacts: z.record(text, z.array(text)),
  loops: Loops,
  refusedToolCalls: count,
  usage: Used,
  /** The input tokens that a provider's cache served. */
  cachedTokens: count,
  models: z.array(text),
  /** The templates that were sent, each as its name and a digest of its text. */
  prompts: z.array(text),
  pullRequest: z.object({ title: text, url: text.optional(), number: count.optional() }).optional(),
});
export type Manifest = z.infer<typeof Manifest>;

export function loopsOf(records: readonly JournalRecord[]): Loops {
  const named = (name: string) => recordsOf(records, "done").filter(({ artifact }) => artifact?.name === name);
  const fixes = (loop: string) => named("fix").filter(({ result }) => fieldOf(result, "loop") === loop).length;
  const escalation = recordsOf(records, "end").filter(({ status, byHand }) => status === "escalated" && !byHand).length;
  return {
    test: fixes("test"),
    review: fixes("review"),
    other: fixes("other"),
    rebuild: named("rewind").length,
    escalation,
  };
}

export function pullRequestOf(records: readonly JournalRecord[]): PullRequest | undefined {
  const delivered = recordsOf(records, "done").findLast(({ artifact }) => artifact?.name === "deploy");
  return fieldOf(delivered?.result, "pullRequest") as PullRequest | undefined;
}

/** Each artifact with the name of its file, less the extension: `plan`, `plan-2`, and so on. */
export function artifactFiles(
  records: readonly JournalRecord[],
): { name: string; file: string; step: RecordOf<"done"> }[] {
  const counts = new Map<string, number>();
  return recordsOf(records, "done").flatMap((step) => {
    const name = step.artifact?.name;
    if (name === undefined) return [];
    const nth = (counts.get(name) ?? 0) + 1;
    counts.set(name, nth);
    return [{ name, step, file: `artifacts/${name.replace(/[^\w-]/g, "_")}${nth > 1 ? `-${nth}` : ""}` }];
  });
}

export function manifestOf(header: RecordOf<"run">, records: readonly JournalRecord[]): Manifest {
  const last = records.at(-1) ?? header;
  const end = standing(records);
  const spends = spendsOf(records);
  const done = new Map(recordsOf(records, "done").map((step) => [step.key, step]));
  const keys = new Set(recordsOf(records, "begin").flatMap(({ key }) => (key.includes("/") ? [] : key)));
  const steps = [...keys].map((key) => {
    const ok = fieldOf(done.get(key)?.result, "ok");
    const usage = usageOf(spends.filter((spend) => spend.key.split("/")[0] === key));
    const ms = activeMs(records, undefined, (other) => other === key);
    return {
      key,
      name: parseKey(key).name,
      done: done.has(key),
      ok: typeof ok === "boolean" ? ok : undefined,
      ms,
      usage,
    };
  });
  const artifacts: Manifest["artifacts"] = Object.create(null);
  for (const { name, file, step } of artifactFiles(records)) {
    artifacts[name] = [...(artifacts[name] ?? []), `${file}.${step.artifact?.markdown === undefined ? "json" : "md"}`];
  }
  const pull = pullRequestOf(records);
  const { id, workflow, parent, repo, base, branch } = header;
  return {
    ...{ id, workflow, parent, title: header.request.title, repo, base, branch },
    status: end?.status ?? "running",
    reason: end?.reason,
    phase: steps.findLast((step) => !step.done)?.name,
    startedAt: new Date(header.at).toISOString(),
    updatedAt: new Date(last.at).toISOString(),
    activeMs: activeMs(records),
    steps,
    artifacts,
    loops: loopsOf(records),
    refusedToolCalls: recordsOf(records, "result").filter(({ outcome }) => outcome === "refused").length,
    usage: usageOf(spends),
    cachedTokens: spends.reduce((sum, { tokens }) => sum + tokens.cacheRead, 0),
    models: [...new Set(spends.map(({ model }) => model))],
    prompts: [...new Set(recordsOf(records, "prompt").map(({ version }) => version))],
    pullRequest: pull && { title: pull.title, url: pull.url, number: pull.number },
  };
}
