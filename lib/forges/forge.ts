import type { Environment } from "../base/secrets.ts";

export interface Issue {
  number: number;
  url: string;
  title: string;
  body: string;
  labels: string[];
  comments: { author: string; body: string }[];
}

export interface PullRequest {
  title: string;
  body: string;
  /** Absent with the `local` forge, which only leaves a branch. */
  url?: string;
  number?: number;
}

export interface Proposal {
  head: string;
  base: string;
  title: string;
  body: string;
}

/** Where issues come from and pull requests go. Every write is safe to repeat. */
export interface Forge {
  /** Whether the branch is pushed to `origin`. */
  readonly pushes: boolean;
  /** What git needs to sign in to `origin` with the forge's token. */
  readonly gitEnv: Environment;
  /** Throws a `UsageError` unless a pull request could be opened with these credentials. */
  checkAccess(): Promise<void>;
  /** `reference` is a number or a URL. */
  issue(reference: string): Promise<Issue>;
  /** Opens the pull request for `head`, or updates the one that is there. */
  propose(proposal: Proposal): Promise<PullRequest>;
  /** Comments on an issue, or updates the comment that was made with the same `key`. */
  comment(issue: number, key: string, body: string): Promise<void>;
}

export interface ForgeSettings {
  origin?: string;
  env: Environment;
  signal?: AbortSignal;
}
