import { z } from "zod";
import { text } from "../api.ts";
import type { Pull as ForgePull } from "../forge.ts";
import type { HostedIssue, Note, Person } from "../host.ts";

const Label = z.union([z.string(), z.object({ name: text }).transform(({ name }) => name)]);

const User = z
  .object({ id: z.number().default(0), login: z.string(), type: z.string().optional() })
  .nullish()
  .transform((user): Person | undefined =>
    user ? { id: user.id, name: user.login, bot: user.type === "Bot" } : undefined,
  );

export const Repository = z.object({
  archived: z.boolean().default(false),
  permissions: z.object({ push: z.boolean().optional(), pull: z.boolean().optional() }).optional(),
  allow_squash_merge: z.boolean().optional(),
  allow_merge_commit: z.boolean().optional(),
});

export const Issue = z
  .object({
    number: z.number(),
    html_url: z.string(),
    title: z.string(),
    body: text,
    labels: z.array(Label),
    pull_request: z.object({}).nullish(),
  })
  .transform(
    ({ html_url, pull_request, ...issue }): HostedIssue => ({ ...issue, url: html_url, isPull: Boolean(pull_request) }),
  );

export const IssueEvent = z.object({ id: z.number(), event: z.string(), actor: User, label: Label.optional() });

export const Comment = z
  .object({ id: z.number(), body: text, user: User, path: z.string().optional(), line: z.number().nullish() })
  .transform(
    ({ id, body, user, path, line }): Note => ({ id, body, author: user, file: path, line: line ?? undefined }),
  );

export const Review = z.object({ id: z.number(), body: text, user: User, state: z.string() });

export const Pull = z
  .object({
    number: z.number(),
    html_url: z.string(),
    title: text,
    body: text,
    state: z.enum(["open", "closed"]),
    merged_at: z.string().nullish(),
    draft: z.boolean().default(false),
    head: z.object({ ref: z.string(), sha: text }),
    base: z.object({ ref: z.string() }),
  })
  .transform(
    ({ number, html_url, title, body, state, merged_at, draft, head, base }): ForgePull & { head: string } => ({
      number,
      url: html_url,
      title,
      body,
      draft,
      state: merged_at ? "merged" : state,
      head: head.ref,
      base: base.ref,
      commit: head.sha,
      ref: `refs/pull/${number}/head`,
    }),
  );

export const CheckRun = z.object({
  id: z.number(),
  name: z.string(),
  status: z.string(),
  conclusion: z.string().nullish(),
  html_url: z.string().nullish(),
  app: z.object({ slug: z.string().optional() }).nullish(),
  output: z.object({ title: text, summary: text, text, annotations_count: z.number().optional() }).optional(),
});

export const Annotation = z.object({ path: z.string(), start_line: z.number(), message: text });

export const Status = z.object({
  context: z.string(),
  state: z.string(),
  description: text,
  target_url: z.string().nullish(),
});
