import { fieldOf } from "../base/errors.ts";
import type { PullRequest } from "../forges/forge.ts";
import { type JournalRecord, parseKey, type RecordOf, recordsOf, type Status } from "./records.ts";
import { activeMs, spendsOf, type Usage, usageOf } from "./usage.ts";

/** A run at a glance, worked out from its journal. It is what `manifest.json` holds. */
export interface Manifest {
  id: string;
  workflow: string;
  title: string;
  repo: string;
  base: string;
  branch: string;
  /** `running` is also what a killed run says. */
  status: Status | "running";
  reason?: string;
  /** The phase that is open, or that the run stopped in. */
  phase?: string;
  startedAt: string;
  updatedAt: string;
  activeMs: number;
  steps: { key: string; name: string; done: boolean; ok?: boolean; ms: number; usage: Usage }[];
  /** Files in the run's folder, by artifact name. */
  artifacts: Record<string, string[]>;
  loops: Loops;
  refusedToolCalls: number;
  usage: Usage;
  pullRequest?: Omit<PullRequest, "body">;
}

export interface Loops {
  /** Fixes of failed tests or gates. */
  test: number;
  /** Fixes of review blockers. */
  review: number;
  /** Fixes of anything else, such as a hook or CI. */
  other: number;
  rebuild: number;
  escalation: number;
}

export function loopsOf(records: readonly JournalRecord[]): Loops {
  const named = (name: string) => recordsOf(records, "done").filter(({ artifact }) => artifact?.name === name);
  const fixes = (loop: string) => named("fix").filter(({ result }) => fieldOf(result, "loop") === loop).length;
  const escalation = recordsOf(records, "end").filter(({ status }) => status === "escalated").length;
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
    const count = (counts.get(name) ?? 0) + 1;
    counts.set(name, count);
    return [{ name, step, file: `artifacts/${name.replace(/[^\w-]/g, "_")}${count > 1 ? `-${count}` : ""}` }];
  });
}

export function manifestOf(header: RecordOf<"run">, records: readonly JournalRecord[]): Manifest {
  const last = records.at(-1) ?? header;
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
  const { id, workflow, repo, base, branch } = header;
  return {
    ...{ id, workflow, title: header.request.title, repo, base, branch },
    status: last.type === "end" ? last.status : "running",
    reason: last.type === "end" ? last.reason : undefined,
    phase: steps.findLast((step) => !step.done)?.name,
    startedAt: new Date(header.at).toISOString(),
    updatedAt: new Date(last.at).toISOString(),
    activeMs: activeMs(records),
    steps,
    artifacts,
    loops: loopsOf(records),
    refusedToolCalls: recordsOf(records, "result").filter(({ outcome }) => outcome === "refused").length,
    usage: usageOf(spends),
    pullRequest: pull && { title: pull.title, url: pull.url, number: pull.number },
  };
}
