import { z } from "zod";
import { agent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { UsageError } from "../base/errors.ts";
import { paragraphs, section } from "../base/text.ts";
import { backoffMs, type IssueLink } from "../forges/forge.ts";
import type { Problem } from "../run/problem.ts";
import { repeats } from "../run/repeats.ts";
import type { Run } from "../run/run.ts";
import type { Delivery } from "./deploy.ts";
import { type FollowUpKind, fileFollowUps } from "./monitor/follow-ups.ts";
import { checkProbes, type Probe, runProbes } from "./monitor/probes.ts";
import { describe, type Observed, signature, stateOf, summarize } from "./monitor/report.ts";
import { type Pace, watch } from "./monitor/watch.ts";

export interface MonitorOptions {
  /** How long to wait for the checks. By default, 30. */
  timeoutMinutes?: number;
  /** The time between two looks. By default, 15. */
  intervalSeconds?: number;
  /** How long to wait for a first review comment, once nothing is red. By default, 0. */
  reviewMinutes?: number;
  probes?: Probe[];
  /** What to file as issues, once each. */
  followUps?: FollowUpKind[];
  /** Has a read-only agent add the likely cause to a failure. */
  diagnose?: boolean | AgentOptions;
}

export interface Health extends Problem {
  /** Whether `state` is `passed`. */
  ok: boolean;
  /**
   * Only `failed` has something to fix: a red check, a failed probe or a review comment.
   * `pending` is checks without a verdict, and `unchecked` is no checks at all.
   */
  state: "passed" | "failed" | "pending" | "unchecked";
  /** The same failure as the time before. */
  repeated: boolean;
  commit: string;
  followUps: IssueLink[];
  /** @internal */
  signature: string;
}

const Diagnosis = z.object({ summary: z.string() });

/** Follows what `deploy` delivered, for a bounded time: its checks, its review comments and the probes. */
export function monitor(run: Run, options: MonitorOptions = {}): Promise<Health> {
  const { probes = [], followUps = [], diagnose } = options;
  const work = async (): Promise<Health> => {
    const delivery = run.artifact<Delivery>("deploy");
    if (!delivery) throw new UsageError("There is nothing to monitor yet. Call deploy first.");
    const pace = paceOf(run, options);
    checkProbes(probes);

    const watched = await run.step("checks", () => watch(run, delivery, pace), { access: "read", artifact: "checks" });
    const worthProbing =
      probes.length > 0 && !watched.closed && !watched.checks.some(({ state }) => state === "failed");
    const probed = worthProbing
      ? await run.step("probes", () => runProbes(run, probes, pace.intervalMs), { access: "run" })
      : [];
    const observed: Observed = { ...watched, probes: probed, hosted: delivery.pullRequest.number !== undefined };

    const state = stateOf(observed);
    const found = { summary: summarize(observed), details: describe(observed), signature: signature(observed) };
    const repeated = state === "failed" && repeats(run, "monitor", (health) => health.signature, found);
    const filed = await fileFollowUps(run, followUps, delivery, observed);
    if (diagnose && state === "failed" && !repeated) {
      found.details = paragraphs(await diagnosis(run, found, diagnose === true ? {} : diagnose), found.details);
    }
    return { ok: state === "passed", state, repeated, commit: delivery.commit, followUps: filed, ...found };
  };
  const markdown = ({ summary, details }: Health) => paragraphs(summary, details);
  return run.step("monitor", work, { access: probes.length ? "run" : "read", artifact: "monitor", markdown });
}

function paceOf(run: Run, { timeoutMinutes = 30, reviewMinutes = 0, intervalSeconds }: MonitorOptions): Pace {
  const intervalMs = intervalSeconds === undefined ? 30 * backoffMs(run.parts.env) : intervalSeconds * 1000;
  const pace = { timeoutMs: timeoutMinutes * 60_000, reviewMs: reviewMinutes * 60_000, intervalMs };
  if (intervalMs > 0 && Object.values(pace).every((ms) => Number.isFinite(ms) && ms >= 0)) return pace;
  throw new UsageError("monitor needs timeoutMinutes and reviewMinutes of 0 or more, and intervalSeconds above 0.");
}

async function diagnosis(run: Run, { summary, details }: Problem, options: AgentOptions): Promise<string> {
  const variables = { ...options.variables, problem: paragraphs(summary, details) };
  const said = await agent(run, { ...options, variables, name: "diagnose", phase: "monitor", schema: Diagnosis });
  return section("Likely cause, as a model sees it", said.summary, 3);
}
