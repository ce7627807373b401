import type { Check, Issue, Proposal, Pull } from "./forge.ts";

export interface Person {
  id: number;
  name: string;
  bot: boolean;
}

/** An issue or a pull request, as a place for comments. GitLab numbers the two apart. */
export interface Thread {
  kind: "issue" | "pull";
  number: number;
}

export interface Note {
  id: number | string;
  /** Absent for a deleted account. */
  author?: Person;
  body: string;
  file?: string;
  line?: number;
}

export interface HostedIssue extends Omit<Issue, "comments"> {
  isPull: boolean;
}

export interface LabelEvent {
  id: number;
  label: string;
  added: boolean;
  by?: Person;
}

/** The bare calls of one forge's API. `hosted` makes a `Forge` of them, so that its rules are written once. */
export interface Host {
  maxBodyChars: number;
  /** False only where the forge is sure that the token cannot push. */
  access(): Promise<{ push: boolean; archived: boolean }>;
  canWrite(person: Person): Promise<boolean>;
  /** Whether the token may be theirs. */
  isUs(person: Person): Promise<boolean>;

  issue(number: number): Promise<HostedIssue>;
  /** Oldest first. */
  issues(label: string, state: "open" | "all"): Promise<HostedIssue[]>;
  openIssue(issue: { title: string; body: string; label: string }): Promise<HostedIssue>;
  labelEvents(issue: number): Promise<LabelEvent[]>;

  /** What people and programs wrote, oldest first. */
  notes(thread: Thread): Promise<Note[]>;
  addNote(thread: Thread, body: string): Promise<void>;
  editNote(thread: Thread, id: Note["id"], body: string): Promise<void>;

  pull(number: number): Promise<Pull>;
  /** From a branch of this repository, in any state, newest first. */
  pulls(head: string): Promise<Pull[]>;
  openPull(proposal: Proposal): Promise<Pull>;
  editPull(pull: Pull, proposal: Proposal): Promise<Pull>;
  addLabels(pull: number, labels: readonly string[]): Promise<void>;
  addReviewer(pull: number, name: string): Promise<void>;
  /** Merges `commit`, and no other, once the forge's own conditions hold. Never before its checks. */
  autoMerge(pull: number, commit: string): Promise<void>;
  /** Every note on a pull request that may ask for a change. */
  reviewNotes(pull: number): Promise<Note[]>;
  checks(pull: number, commit: string): Promise<Check[]>;
}
