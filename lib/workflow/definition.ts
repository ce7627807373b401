import type { RunOptions } from "../run/options.ts";
import type { Request } from "../run/records.ts";
import type { Run } from "../run/run.ts";

export interface WorkflowOptions {
  /** For `--help`. */
  description?: string;
  /** The script's own flags, as `{ "--draft": "open a draft", "--label <name>": "…" }`. Their values are in `run.flags`. */
  flags?: Record<string, string>;
  /** Options for a new run, under those that it is given. */
  defaults?: RunOptions;
  /** Variables that the script passes to built-in prompts, so that the check at the start knows them. */
  variables?: string[];
  /** `false` for a script that runs no tests, and so needs no test command. */
  tests?: boolean;
  /** The request names an existing branch or pull request. The worktree holds it, and the diff is from the merge base. */
  existingChange?: boolean;
}

/** What a new run is about, the branch that it is proposed to, and the commit that its diff is from. */
export interface StartingPoint {
  request: Request;
  base: { name: string; commit: string };
}

/** A script, and what is known about it before it runs. */
export interface Definition extends WorkflowOptions {
  name: string;
  /** The script's file. */
  file?: string;
  /** How a person starts it, such as `npx tsx workflows/sdlc.ts`. */
  launcher: string;
  /** It is one phase, run alone on a new run or on any other. */
  byHand?: boolean;
  /** Starts from the commit that the person has checked out, and asks no remote. */
  fromCheckout?: boolean;
  /** It asks no model, and so needs no key. */
  modelless?: boolean;
  /** It is a task of another run, which has decided where it starts. */
  child?: { parent: string; start(): Promise<StartingPoint> };
  script(run: Run): Promise<unknown>;
}
