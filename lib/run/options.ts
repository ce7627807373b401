import { z } from "zod";
import { UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { Price } from "../models/prices.ts";
import type { RunEvent } from "./events.ts";
import type { Supervisor } from "./supervisor.ts";

export const IssueType = z.enum(["feature", "bug", "task", "patch"]);
export type IssueType = z.infer<typeof IssueType>;

/** Caps on a phase or on one call of it. */
export interface Limits {
  /** In dollars. */
  budget?: number;
  maxTokens?: number;
  maxTurns?: number;
  maxMinutes?: number;
}

/** The options of the command line, by their camel-case names, and a few that only code can pass. */
export interface RunOptions extends Limits {
  request?: string;
  /** A number or a URL. */
  issue?: string | number;
  /** A file that holds the request. */
  file?: string;
  repo?: string;
  base?: string;
  type?: IssueType;
  /** `provider/id`, or `phase=provider/id` for one phase or agent. */
  model?: string | string[];
  /** Takes over when a model stays unavailable or refuses. */
  fallbackModel?: string;
  /** By `provider/id`, for models that the bundled catalogue lacks or gets wrong. */
  prices?: Record<string, Price>;
  /** In tokens, for models that the bundled catalogue lacks. */
  contextWindow?: number;
  /** By phase name, over all calls of that phase in the run. */
  phaseLimits?: Record<string, Limits>;
  setupCommand?: string;
  /** One command a suite. */
  testCommand?: string | string[];
  lintCommand?: string;
  typecheckCommand?: string;
  /** Ignored files to copy from the checkout into the worktree, such as `.env`. */
  copy?: string[];
  /** Variables that commands get although their names look secret. */
  passEnv?: string[];
  forge?: "github" | "gitlab" | "local";
  layer?: string;
  sandbox?: "auto" | "require" | "off";
  network?: "on" | "off";
  /** Whom to tell when the run needs a person: `issue`, a webhook's URL, or `env:NAME` for a variable that holds one. */
  notify?: string[];
  /** Put before each notification, such as `@team`. */
  mention?: string;
  /** A git remote that gets the journal and checkpoints, so that another machine can resume. */
  stateRemote?: string;
  /** The values of the workflow's own flags. */
  flags?: Record<string, string | boolean>;
  resume?: string;
  note?: string;
  approve?: boolean;
  reject?: boolean;
  /** In place of `process.env`. */
  env?: Environment;
  /** Aborting it interrupts the run, as Ctrl-C does. */
  signal?: AbortSignal;
  onEvent?(event: RunEvent): void;
  /** Asks a person who is present. Without it, a run that needs an answer ends as `waiting`. */
  ask?(question: string): Promise<string>;
  /** @internal The run to start, or to resume if it exists. */
  id?: string;
  /** @internal Ties the run to a parent, a batch or a queue. */
  supervisor?: Supervisor;
}

const cap = z.number().positive().optional();
const LimitsShape = z.object({ budget: cap, maxTokens: cap, maxTurns: cap, maxMinutes: cap });
const list = z.union([z.string().transform((one) => [one]), z.array(z.string())]).optional();
const text = z.string().optional();

/** The options that a run remembers. */
export const Settings = LimitsShape.extend({
  model: list,
  fallbackModel: text,
  prices: z.record(z.string(), Price).optional(),
  contextWindow: cap,
  phaseLimits: z.record(z.string(), LimitsShape).optional(),
  setupCommand: text,
  testCommand: list,
  lintCommand: text,
  typecheckCommand: text,
  copy: list,
  passEnv: list,
  forge: text,
  layer: text,
  sandbox: z.enum(["auto", "require", "off"]).optional(),
  network: z.enum(["on", "off"]).optional(),
  notify: list,
  mention: text,
  stateRemote: text,
  flags: z.record(z.string(), z.union([z.string(), z.boolean()])).optional(),
});
export type Settings = z.infer<typeof Settings>;

/** What was remembered, with what is given now laid over it. */
export function mergeSettings(remembered: Settings, options: RunOptions): Settings {
  const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
  const parsed = Settings.safeParse(given);
  if (!parsed.success) throw new UsageError(`The options are not valid:\n${z.prettifyError(parsed.error)}`);
  const fresh = parsed.data;
  const phaseLimits = { ...remembered.phaseLimits };
  for (const [phase, limits] of Object.entries(fresh.phaseLimits ?? {}))
    phaseLimits[phase] = { ...phaseLimits[phase], ...limits };
  return {
    ...remembered,
    ...fresh,
    // The last entry that fits wins, so a new default keeps the models chosen for single phases.
    model: [
      ...new Map(
        [...(remembered.model ?? []), ...(fresh.model ?? [])].map((entry) => [phaseOf(entry), entry]),
      ).values(),
    ],
    prices: { ...remembered.prices, ...fresh.prices },
    flags: { ...remembered.flags, ...fresh.flags },
    phaseLimits,
  };
}

/** The phase of a `phase=provider/id` entry, or "" for the default. */
export function phaseOf(entry: string): string {
  return /^([\w:.-]+)=/.exec(entry)?.[1] ?? "";
}

/** The model set for the first of `names` that has one, else the default. */
export function modelFor({ model = [] }: Settings, ...names: string[]): string | undefined {
  const entry = [...names, ""].map((name) => model.find((candidate) => phaseOf(candidate) === name)).find(Boolean);
  return entry?.replace(/^[\w:.-]+=/, "");
}
