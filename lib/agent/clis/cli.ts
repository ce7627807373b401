import { z } from "zod";
import type { Environment } from "../../base/secrets.ts";
import { Tokens } from "../../models/model.ts";
import type { Run } from "../../run/run.ts";
import type { Policy } from "../permissions.ts";

/** One start of a CLI. Its prompt goes to standard input. */
export interface Launch {
  run: Run;
  /** Empty for the CLI's own default. */
  modelId: string;
  /** The conversation to go on with. */
  session?: string;
  system: string;
  /** The JSON Schema of the result. */
  schema: Record<string, unknown>;
  headers: Record<string, string>;
  /** The phase's tools that the CLI's own stand for. */
  tools: string[];
  /** The MCP server that has the rest. Its token is in the variable `BRIDGE_TOKEN`. */
  bridge?: string;
  /** A folder for the launch's files, out of agents' reach. */
  dir: string;
  /** A program that runs its one argument as a command in our sandbox. */
  shell: string;
}

export const BRIDGE = "phasekit";
export const BRIDGE_TOKEN = "PHASEKIT_BRIDGE_TOKEN";

/** The figures that a CLI counts over a whole session, resumes included. */
export const Totals = z.object({ tokens: Tokens.optional(), costUsd: z.number().optional() });
export type Totals = z.infer<typeof Totals>;

/** What one line of a CLI's output tells us. */
export interface Sighting {
  session?: string;
  action?: string;
  /** A call that its permissions refused. */
  denied?: string;
  /** It is about to pay for more, so this is the time to stop it. */
  goesOn?: boolean;
  /** One request that has been answered. */
  request?: { model: string; tokens: Tokens };
  /** All that this launch used, those requests included. */
  used?: { requests: number; tokens: Tokens; costUsd?: number; totals: Totals };
  /** The result, or the text that should hold it. */
  answer?: unknown;
  failure?: string;
}

/** A program that runs a whole agent. */
export interface AgentCli {
  /** The variables that it signs in with. It gets no other key. */
  keys(env: Environment): RegExp;
  /** The provider whose prices apply to its model ids. */
  provider: string;
  /** How it says that a session cannot be found. */
  lostSession: RegExp;
  /** Which of the phase's tools it has of its own, under limits that it can enforce. */
  ownTools(tools: string[], policy: Policy): string[];
  command(launch: Launch): { argv: string[]; env: Environment };
  /** Returns the reader of one launch's events. `before` are the totals that the session last reported. */
  reader(before: Totals): (event: unknown) => Sighting;
}

export const NO_TOKENS: Tokens = { input: 0, output: 0, cacheRead: 0, cacheWrite: 0 };

export function tokensLess(all: Tokens, part: Tokens): Tokens {
  const rest = (kind: keyof Tokens) => Math.max(all[kind] - part[kind], 0);
  return { input: rest("input"), output: rest("output"), cacheRead: rest("cacheRead"), cacheWrite: rest("cacheWrite") };
}

/** A shell that is limited to some commands stays ours, since only we can tell them apart as the phase means it. */
export function hasFullShell(policy: Policy): boolean {
  return policy.allowsTool("shell") && !policy.whyNotRun("any-command-at-all");
}
