import { z } from "zod";
import { text } from "../api.ts";
import type { Pull } from "../forge.ts";
import type { HostedIssue, Person } from "../host.ts";

/** The user behind a project's or a group's access token. */
const BOT = /^(project|group)_\d+_bot/;
const STATES: Record<string, Pull["state"]> = { closed: "closed", merged: "merged" };

export const User = z
  .object({ id: z.number(), username: z.string() })
  .transform(({ id, username }): Person => ({ id, name: username, bot: BOT.test(username) }));

export const Access = z.object({ access_level: z.number() });

export const Project = z.object({
  archived: z.boolean().default(false),
  permissions: z.object({ project_access: Access.nullish(), group_access: Access.nullish() }).optional(),
});

export const Issue = z
  .object({ iid: z.number(), web_url: z.string(), title: z.string(), description: text, labels: z.array(z.string()) })
  .transform(
    ({ iid, web_url, title, description, labels }): HostedIssue => ({
      number: iid,
      url: web_url,
      title,
      body: description,
      labels,
      isPull: false,
    }),
  );

export const LabelEvent = z.object({
  id: z.number(),
  action: z.string(),
  user: User.nullish(),
  /** Null once the label is deleted. */
  label: z.object({ name: z.string() }).nullish(),
});

export const Note = z.object({
  id: z.number(),
  body: text,
  author: User.nullish(),
  system: z.boolean(),
  confidential: z.boolean().nullish(),
  internal: z.boolean().nullish(),
  resolved: z.boolean().nullish(),
  position: z.object({ new_path: z.string().nullish(), new_line: z.number().nullish() }).nullish(),
});

export const MergeRequest = z
  .object({
    iid: z.number(),
    web_url: z.string(),
    title: z.string(),
    description: text,
    state: z.string(),
    draft: z.boolean().default(false),
    sha: text,
    target_branch: z.string(),
    source_project_id: z.number().nullable(),
    target_project_id: z.number(),
    reviewers: z.array(User).nullish(),
  })
  .transform((request) => {
    const { iid, web_url, title, description, state, draft, sha, target_branch } = request;
    const pull: Pull = {
      number: iid,
      url: web_url,
      title,
      body: description,
      draft,
      base: target_branch,
      commit: sha,
      state: STATES[state] ?? "open",
      ref: `refs/merge-requests/${iid}/head`,
    };
    const fork = request.source_project_id !== request.target_project_id;
    return { ...pull, fork, reviewers: (request.reviewers ?? []).map(({ id }) => id) };
  });

export const Pipeline = z.object({
  id: z.number(),
  project_id: z.number(),
  sha: z.string(),
  ref: z.string(),
  status: z.string(),
  web_url: z.string(),
});
export type Pipeline = z.infer<typeof Pipeline>;

/** A job, or a bridge to another pipeline. */
export const Job = z.object({
  id: z.number(),
  name: z.string(),
  allow_failure: z.boolean(),
  failure_reason: z.string().nullish(),
  web_url: z.string(),
  downstream_pipeline: Pipeline.nullish(),
});
