import { randomBytes } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";
import { Fault, Stop, type StopStatus, UsageError } from "../base/errors.ts";
import { packageRoot } from "../base/files.ts";
import { type Environment, Secrets } from "../base/secrets.ts";
import { oneLine } from "../base/text.ts";
import { DEFAULT_LIMITS, enforce } from "../run/budget.ts";
import { stateHome } from "../run/home.ts";
import { mergeSettings, type RunOptions } from "../run/options.ts";
import type { Spend } from "../run/records.ts";
import { sharedBudget } from "../run/supervisor.ts";
import { type Usage, usageOf } from "../run/usage.ts";
import { preflight } from "../workflow/preflight.ts";
import { throwaway, withScratch } from "../workflow/throwaway.ts";
import { openRepository } from "../workspace/repository.ts";
import { type Attempt, attempt, copyFor, type Setting, type Variant } from "./attempt.ts";
import { type Case, casesIn, placesOf, withoutPlaces } from "./cases.ts";
import { setExam } from "./exam.ts";

export interface EvalOptions extends Pick<RunOptions, "repo" | "budget" | "maxTokens"> {
  variants: Variant[];
  /** How many commits to grade. */
  commits: number;
  /** The newest commit to consider. */
  from?: string;
  env: Environment;
  signal: AbortSignal;
  log(text: string): void;
}

export interface Evaluation {
  /** `succeeded` when the eval ran to its end, however the variants did. */
  status: "succeeded" | StopStatus;
  reason?: string;
  variants: { name: string; models: string[]; layer: string }[];
  /** Only commits that every variant was tried on, so that the sides compare. */
  cases: { commit: string; subject: string; attempts: Attempt[] }[];
  skipped: { commit: string; subject: string; reason: string }[];
  /** All that was paid, a commit that was cut short included. */
  usage: Usage;
}

/** Tries each variant on the project's own past commits, and grades it with those commits' tests. */
export async function evaluate(options: EvalOptions): Promise<Evaluation> {
  const { env, log } = options;
  const source = await openRepository(options.repo ?? ".", env);
  const spends: Spend[] = [];
  const { budget = DEFAULT_LIMITS.budget, maxTokens = DEFAULT_LIMITS.maxTokens } = options;
  const advice = (flag: string) => `Pass a higher ${flag}, or fewer --commits.`;
  const checkBudget = () => enforce({ budget, maxTokens }, spends, () => 0, "The eval", advice);
  const dir = path.join(stateHome(env), "evals", randomBytes(4).toString("hex"));
  const places = await placesOf(source);
  const supervisor = {
    ...sharedBudget("The eval", { budget, maxTokens }, spends),
    hidden: [...places, stateHome(env)],
  };
  const setting = { source, env: withoutPlaces(env, places), dir, supervisor };
  const result: Omit<Evaluation, "usage"> = { status: "succeeded", variants: [], cases: [], skipped: [] };
  const variants: Variant[] = [];
  for (const given of options.variants) {
    const { variant, summary } = await prepare(given, setting, { ...options, budget, maxTokens });
    variants.push(variant);
    result.variants.push(summary);
  }

  try {
    for await (const task of casesIn(source, options.from)) {
      checkBudget();
      const about = { commit: task.commit, subject: oneLine(task.message.split("\n", 1)[0] ?? "") };
      log(`${task.commit.slice(0, 7)} ${about.subject}`);
      const graded = await grade(setting, variants, task, (tried) => {
        // A run that the eval's budget cut short has not given up.
        if (tried.outcome === "gave-up") checkBudget();
        log(`  ${tried.variant}: ${tried.outcome}`);
      });
      if (typeof graded === "string") {
        log(`  skipped: ${graded}`);
        result.skipped.push({ ...about, reason: graded });
      } else result.cases.push({ ...about, attempts: graded });
      if (result.cases.length === options.commits) break;
    }
  } catch (error) {
    if (!(error instanceof Stop)) throw error;
    return { ...result, status: error.status, reason: error.message, usage: usageOf(spends) };
  }
  if (result.cases.length) return { ...result, usage: usageOf(spends) };
  const wanted = "changes code along with tests that fail before it and pass after it";
  const cure = "Try another --from, --setup-command, --test-command or --copy.";
  throw new UsageError(`No commit in ${source.root} ${wanted}. ${cure}`);
}

/** Checks a variant before anything is paid, and fixes its options: nothing it does may reach a forge or a person. */
async function prepare({ name, definition, options: own }: Variant, { source }: Setting, all: EvalOptions) {
  const { env, signal, budget, maxTokens, log } = all;
  const options: RunOptions = {
    ...own,
    sandbox: own.sandbox ?? "require",
    network: own.network ?? "off",
    forge: "local",
    base: "main",
    notify: [],
    budget,
    maxTokens,
    signal,
  };
  const call = { definition, options, env, signal, secrets: new Secrets(env), emit() {} };
  const wanted = mergeSettings(mergeSettings({}, definition.defaults ?? {}), options);
  const { settings, layer, sandbox } = await preflight(call, source, wanted);
  if (sandbox.name === "none") log(`Warning: with no sandbox, variant ${name} can read the later history.`);
  // Each attempt has a repository of its own, so these must be paths from its root.
  options.copy = settings.copy?.map((file) => path.relative(source.root, path.resolve(source.root, file)));
  // The layer under test is today's. A copy of the past must not bring its own.
  options.layer = fs.existsSync(layer.dir) ? layer.dir : packageRoot;
  return { variant: { name, definition, options }, summary: { name, models: settings.model ?? [], layer: layer.dir } };
}

/** Each variant's attempt, or why the commit makes no exam. */
function grade(setting: Setting, variants: readonly Variant[], task: Case, onAttempt: (tried: Attempt) => void) {
  return withScratch(setting.env, async (folder): Promise<Attempt[] | string> => {
    const options = variants[0]?.options;
    const copy = await copyFor(setting, task.commit, folder, options?.copy);
    const examining = { ...options, request: "exam", repo: copy.dir, base: task.parent, env: setting.env };
    return throwaway(examining, async (examiner) => {
      const exam = await setExam(examiner, task).catch((error: unknown) => {
        if (error instanceof Fault) return error.message;
        throw error;
      });
      if (typeof exam === "string") return exam;
      const attempts: Attempt[] = [];
      for (const variant of variants) {
        const tried = await attempt(setting, variant, task, examiner, exam);
        onAttempt(tried);
        attempts.push(tried);
      }
      return attempts;
    });
  });
}
