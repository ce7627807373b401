import { z } from "zod";
import { agent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { UsageError } from "../base/errors.ts";
import { paragraphs, section } from "../base/text.ts";
import type { IssueLink } from "../forges/forge.ts";
import type { Problem } from "../run/problem.ts";
import { repeats } from "../run/repeats.ts";
import type { Run } from "../run/run.ts";
import type { Delivery } from "./deploy.ts";
import { fileFollowUps } from "./monitor/follow-ups.ts";
import { type MonitorOptions, type Options, parseOptions } from "./monitor/options.ts";
import { runProbes } from "./monitor/probes.ts";
import { describe, type Observed, signature, stateOf, summarize } from "./monitor/report.ts";
import { watch } from "./monitor/watch.ts";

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
export function monitor(run: Run, given: MonitorOptions = {}): Promise<Health> {
  const { diagnose } = given;
  const work = async (): Promise<Health> => {
    const options = parseOptions(given, run.parts.env);
    const delivery = run.artifact<Delivery>("deploy");
    if (!delivery) throw new UsageError("There is nothing to monitor yet. Call deploy first.");
    const observed = await observe(run, delivery, options);
    const state = stateOf(observed);
    const found = { summary: summarize(observed), details: describe(observed), signature: signature(observed) };
    const repeated = state === "failed" && repeats(run, "monitor", (health) => health.signature, found);
    const filed = await fileFollowUps(run, options.followUps, delivery, observed);
    if (diagnose && state === "failed" && !repeated) {
      found.details = paragraphs(await diagnosis(run, found, diagnose === true ? {} : diagnose), found.details);
    }
    return { ok: state === "passed", state, repeated, commit: delivery.commit, followUps: filed, ...found };
  };
  const markdown = ({ summary, details }: Health) => paragraphs(summary, details);
  return run.step("monitor", work, { access: given.probes?.length ? "run" : "read", artifact: "monitor", markdown });
}

async function observe(run: Run, delivery: Delivery, options: Options): Promise<Observed> {
  const watched = await run.step("checks", () => watch(run, delivery, options), { access: "read", artifact: "checks" });
  const observed = { ...watched, probes: [], hosted: delivery.pullRequest.number !== undefined };
  // What CI has failed is not in service, so a probe would only report the same again.
  if (!options.probes.length || watched.closed || watched.checks.some(({ state }) => state === "failed"))
    return observed;
  return {
    ...observed,
    probes: await run.step("probes", () => runProbes(run, delivery.commit, options), { access: "run" }),
  };
}

async function diagnosis(run: Run, { summary, details }: Problem, options: AgentOptions): Promise<string> {
  const variables = { ...options.variables, problem: paragraphs(summary, details) };
  const said = await agent(run, { ...options, variables, name: "diagnose", phase: "monitor", schema: Diagnosis });
  return section("Likely cause, as a model sees it", said.summary, 3);
}
