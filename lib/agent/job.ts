import type { z } from "zod";
import type { Limits } from "../run/options.ts";
import type { Permissions, Policy } from "./permissions.ts";

/** What any call of an agent, and so any phase that has one, can override. */
export interface AgentOptions {
  /** `provider/id`. `--model <phase>=…` still wins, so that a run can be steered without editing its script. */
  model?: string;
  /** The name of a template in `prompts/`, or the text of one. */
  prompt?: string;
  /** More variables for the template. */
  variables?: Record<string, unknown>;
  /** Each field given replaces the phase's own. */
  permissions?: Permissions;
  /** Servers of `.mcp.json` whose tools it gets, as `server`, or `server/tool` for one tool. By default, none. */
  mcp?: readonly string[];
  /** Caps on this one call. */
  limits?: Limits;
}

export interface AgentCall<T> extends AgentOptions {
  /** Names the step, and is sent as `x-phasekit-agent`. It is also the default `prompt`. */
  name: string;
  /** What the agent must pass to `submit`. It must describe an object. */
  schema: z.ZodType<T>;
  /** Keeps the result under this name, for later prompts and `run.artifact()`. */
  artifact?: string;
  /** How the artifact reads in prompts. By default, as JSON. */
  markdown?(result: T): string;
  /** @internal What is sent as `x-phasekit-agent`, in place of `name`. */
  sentAs?: string;
  /** @internal The phase that the agent works for, when that has another name. */
  phase?: string;
  /** @internal The step that `limits` apply to, when it is larger than the agent's own. */
  scope?: string;
  /** @internal More variables that are sent even when the template leaves them out, with their headings. */
  alwaysSent?: Record<string, string>;
  /** @internal Set when the agent carries out a skill. */
  skill?: {
    /** In place of `permissions`. */
    policy: Policy;
    /** In place of `prompt`. */
    render(): Promise<Prompt>;
    /** How many skills it is inside of, its own included. */
    depth: number;
  };
}

export interface Prompt {
  text: string;
  /** The template's name and a digest of its text. */
  version: string;
}

/** Starts an agent. A job carries it because skills, which agents use, start agents in turn. */
export type Delegate = <T>(call: AgentCall<T>) => Promise<T>;

/** A call with everything about it decided. */
export interface AgentJob<T> {
  call: AgentCall<T>;
  /** The agent's step. */
  key: string;
  phase: string;
  model: string;
  policy: Policy;
  /** Renders the prompt. A conversation that is resumed already has one. */
  prompt(): Promise<Prompt>;
  delegate: Delegate;
}
