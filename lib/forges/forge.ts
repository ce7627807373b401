import type { Environment } from "../base/secrets.ts";

export interface IssueLink {
  number: number;
  url: string;
  title: string;
}

export interface Issue extends IssueLink {
  body: string;
  labels: string[];
  comments: { author: string; body: string }[];
}

/** The last time that a label was put on an issue. */
export interface Labelling {
  /** Changes when the label is taken off and set again. */
  id: number;
  by: string;
  /** Whether that person has write access. */
  trusted: boolean;
}

/** What a run's result says of its pull request. */
export interface PullRequest {
  title: string;
  body: string;
  /** Absent with the `local` forge, which only leaves a branch. */
  url?: string;
  number?: number;
}

/** A pull request as the forge has it now. */
export interface Pull extends Required<PullRequest> {
  state: "open" | "closed" | "merged";
  draft: boolean;
  /** The branch that it is proposed to. */
  base: string;
  /** The commit at its head. */
  commit: string;
  /** Holds that commit on `origin`, even when it comes from a fork. */
  ref: string;
}

export interface Proposal {
  head: string;
  base: string;
  /** The commit that was tested. Auto-merge is bound to it. */
  commit: string;
  title: string;
  body: string;
  draft?: boolean;
  labels?: readonly string[];
  reviewers?: readonly string[];
  autoMerge?: boolean;
}

export interface Check {
  name: string;
  /** `stopped` has no verdict and will get none by itself: it was cancelled, or waits for a person. */
  state: "passed" | "failed" | "pending" | "stopped" | "skipped";
  /** The forge's own word for the state. */
  reason: string;
  url?: string;
  /** The end of its log, or what else the forge knows of a failure. */
  log?(): Promise<string>;
}

export interface Comment {
  /** Unique within its issue or pull request. */
  id: string;
  author: string;
  body: string;
  file?: string;
  line?: number;
}

/** Where issues come from and pull requests go. Every write is safe to repeat. A `reference` is a number or a URL. */
export interface Forge {
  /** Whether the branch is pushed to `origin`. */
  readonly pushes: boolean;
  /** What git needs to sign in to `origin` with the forge's token. */
  readonly gitEnv: Environment;
  /** The longest body that a pull request can have. */
  readonly maxBodyChars: number;
  /** Throws a `UsageError` unless these credentials can push, or with `read`, can see the repository. */
  checkAccess(need?: "read" | "push"): Promise<void>;

  issue(reference: string): Promise<Issue>;
  /** The open issues that have the label, oldest first. Never pull requests. */
  labelled(label: string): Promise<IssueLink[]>;
  /** Nothing when the issue does not have the label now, or the forge does not say who set it. */
  labelling(issue: number, label: string): Promise<Labelling | undefined>;
  /** Comments on an issue, or updates the comment that was made with the same `key`. */
  comment(issue: number, key: string, body: string): Promise<void>;
  /** The body of the comment that was made with `key`. An outsider's imitation does not count. */
  commented(issue: number, key: string): Promise<string | undefined>;
  /** What people with write access have said since that comment was first made. Nothing when there is none. */
  replies(issue: number, key: string): Promise<Comment[] | undefined>;
  /** Opens an issue, unless one was opened with the same `key`. Nothing where there are no issues. */
  followUp(key: string, issue: { title: string; body: string }): Promise<IssueLink | undefined>;

  pull(reference: string): Promise<Pull>;
  /** The open pull request from a branch of this repository, or else the latest. */
  pullFrom(head: string): Promise<Pull | undefined>;
  /** Opens the pull request for `head`, or updates the one that is there. An option that fails is only a warning. */
  propose(proposal: Proposal): Promise<{ pullRequest: PullRequest; warnings: string[] }>;
  /** As `comment`, on a pull request. */
  commentOnPull(pull: number, key: string, body: string): Promise<void>;
  /** What people with write access have said on a pull request. */
  reviewComments(pull: number): Promise<Comment[]>;
  checks(pull: number, commit: string): Promise<Check[]>;
}

export interface ForgeSettings {
  origin?: string;
  env: Environment;
  signal?: AbortSignal;
  /** Told of a wait for a rate limit. */
  warn?(text: string): void;
}
