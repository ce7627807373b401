import { z } from "zod";
import { Fault } from "../../base/errors.ts";
import { type Address, addressOf, GITLAB } from "../address.ts";
import { type Api, ignoring } from "../api.ts";
import type { Forge, ForgeSettings, Proposal } from "../forge.ts";
import type { Host, Thread } from "../host.ts";
import { hosted } from "../hosted.ts";
import { enableAutoMerge } from "./auto-merge.ts";
import { pipelinesOf } from "./pipelines.ts";
import { Access, Issue, LabelEvent, MergeRequest, Note, Project, User } from "./shapes.ts";

/** The lowest role that can push. */
const DEVELOPER = 30;

export function connect(settings: ForgeSettings): Forge {
  return hosted(addressOf(GITLAB, settings), settings, gitlab);
}

/** GitLab carries out a line such as `/merge` with the rights of whoever posts it. An unseen sign before it stops that. */
function withoutQuickActions(body: string): string {
  return body.replaceAll("\r", "").replace(/^([ \t]*)(?=\/\w+(\s|$))/gm, "$1\u2060");
}

function gitlab(api: Api, address: Address, settings: ForgeSettings): Host {
  const project = `/projects/${encodeURIComponent(address.project)}`;
  const request = (number: number) => `${project}/merge_requests/${number}`;
  const notesOf = ({ kind, number }: Thread) =>
    `${kind === "pull" ? request(number) : `${project}/issues/${number}`}/notes`;
  const wording = ({ title, body }: Proposal, draft?: boolean) => ({
    title: draft ? `Draft: ${title}` : title,
    description: withoutQuickActions(body),
  });

  /** An internal note is left out, since what an agent reads may end up in public. */
  async function notes(thread: Thread) {
    const all = await api.list(`GET ${notesOf(thread)}`, Note, { order_by: "created_at", sort: "asc" });
    return all
      .filter(({ system, internal, confidential }) => !system && !internal && !confidential)
      .map(({ id, body, author, position, resolved }) => ({
        id,
        body,
        resolved,
        author: author ?? undefined,
        file: position?.new_path ?? undefined,
        line: position?.new_line ?? undefined,
      }));
  }

  return {
    // The limit is a megabyte, and a character can take several bytes.
    maxBodyChars: 250_000,

    async access() {
      const { permissions, archived } = await api.call(`GET ${project}`, Project);
      const levels = Object.values(permissions ?? {}).flatMap((access) => access?.access_level ?? []);
      // No level is shown for an administrator, nor for access through a shared group.
      return { push: !levels.length || Math.max(...levels) >= DEVELOPER, archived };
    },

    async canWrite({ id }) {
      const member = await api.call(`GET ${project}/members/all/${id}`, Access).catch(ignoring(404));
      return (member?.access_level ?? 0) >= DEVELOPER;
    },

    isUs: async ({ id }) => id === (await api.call("GET /user", User)).id,

    issue: (number) => api.call(`GET ${project}/issues/${number}`, Issue),
    issues: (labels, state) =>
      api.list(`GET ${project}/issues`, Issue, {
        labels,
        state: state === "open" ? "opened" : state,
        order_by: "created_at",
        sort: "asc",
      }),
    openIssue: ({ title, body, label }) =>
      api.call(`POST ${project}/issues`, Issue, { title, description: withoutQuickActions(body), labels: label }),

    async labelEvents(issue) {
      const events = await api.list(`GET ${project}/issues/${issue}/resource_label_events`, LabelEvent);
      return events.flatMap(({ id, action, user, label }) =>
        label ? { id, label: label.name, added: action === "add", by: user ?? undefined } : [],
      );
    },

    notes,
    addNote: (thread, body) => api.tell(`POST ${notesOf(thread)}`, { body: withoutQuickActions(body) }),
    editNote: (thread, id, body) => api.tell(`PUT ${notesOf(thread)}/${id}`, { body: withoutQuickActions(body) }),

    pull: (number) => api.call(`GET ${request(number)}`, MergeRequest),

    async pulls(source_branch) {
      const requests = await api.list(`GET ${project}/merge_requests`, MergeRequest, { source_branch, state: "all" });
      return requests.filter(({ fork }) => !fork);
    },

    openPull: (proposal) =>
      api.call(`POST ${project}/merge_requests`, MergeRequest, {
        source_branch: proposal.head,
        target_branch: proposal.base,
        ...wording(proposal, proposal.draft),
      }),
    editPull: ({ number, draft }, proposal) =>
      api.call(`PUT ${request(number)}`, MergeRequest, wording(proposal, draft)),
    addLabels: (pull, labels) => api.tell(`PUT ${request(pull)}`, { add_labels: labels.join(",") }),

    async addReviewer(pull, username) {
      const [user] = await api.call("GET /users", z.array(User), { username });
      if (!user) throw new Fault("GitLab has no such user.");
      const { reviewers } = await api.call(`GET ${request(pull)}`, MergeRequest);
      const after = await api.call(`PUT ${request(pull)}`, MergeRequest, {
        reviewer_ids: [...new Set([...reviewers, user.id])],
      });
      if (after.reviewers.includes(user.id)) return;
      throw new Fault("GitLab left them out: they cannot see the project, or it allows only one reviewer.");
    },

    autoMerge: (pull, commit) => enableAutoMerge(api, settings, request(pull), commit),
    reviewNotes: async (number) => (await notes({ kind: "pull", number })).filter(({ resolved }) => !resolved),
    checks: (pull, commit) => pipelinesOf(api, project, pull, commit),
  };
}
