import { z } from "zod";
import { type Address, addressOf, GITHUB } from "../address.ts";
import { type Api, ignoring } from "../api.ts";
import type { Forge, ForgeSettings } from "../forge.ts";
import type { Host, Note } from "../host.ts";
import { hosted } from "../hosted.ts";
import { enableAutoMerge } from "./auto-merge.ts";
import { checksOf } from "./checks.ts";
import { Comment, Issue, IssueEvent, Pull, Repository, Review } from "./shapes.ts";

export function connect(settings: ForgeSettings): Forge {
  return hosted(addressOf(GITHUB, settings), settings, github);
}

function github(api: Api, address: Address): Host {
  const [owner, name] = address.project.split("/").slice(-2);
  const repo = `/repos/${owner}/${name}`;
  const notes = (number: number) => api.list(`GET ${repo}/issues/${number}/comments`, Comment);

  return {
    maxBodyChars: 65_536,

    async access() {
      const { permissions, archived } = await api.call(`GET ${repo}`, Repository);
      // An app's token, as in Actions, is shown with no rights at all, whatever it may do.
      return { push: permissions?.push !== false || permissions.pull === false, archived };
    },

    async canWrite(person) {
      const route = `GET ${repo}/collaborators/${encodeURIComponent(person.name)}/permission`;
      const found = await api.call(route, z.object({ permission: z.string() })).catch(ignoring(404));
      return found?.permission === "admin" || found?.permission === "write";
    },

    /** An app's token cannot ask who it is. Only an app that the repository has installed can comment in it. */
    async isUs({ name: login, bot }) {
      return (
        bot || login === (await api.call("GET /user", z.object({ login: z.string() })).catch(ignoring(403, 404)))?.login
      );
    },

    issue: (number) => api.call(`GET ${repo}/issues/${number}`, Issue),
    issues: (labels, state) =>
      api.list(`GET ${repo}/issues`, Issue, { labels, state, sort: "created", direction: "asc" }),
    openIssue: ({ title, body, label }) => api.call(`POST ${repo}/issues`, Issue, { title, body, labels: [label] }),

    async labelEvents(issue) {
      const events = await api.list(`GET ${repo}/issues/${issue}/events`, IssueEvent);
      return events.flatMap(({ id, event, actor, label }) =>
        label ? { id, label, added: event === "labeled", by: actor } : [],
      );
    },

    notes: ({ number }) => notes(number),
    addNote: ({ number }, body) => api.tell(`POST ${repo}/issues/${number}/comments`, { body }),
    editNote: (_, id, body) => api.tell(`PATCH ${repo}/issues/comments/${id}`, { body }),

    pull: (number) => api.call(`GET ${repo}/pulls/${number}`, Pull),

    async pulls(head) {
      const pulls = await api.list(`GET ${repo}/pulls`, Pull, { head: `${owner}:${head}`, state: "all" });
      return pulls.filter((pull) => pull.head === head);
    },

    openPull: ({ head, base, title, body, draft }) =>
      api.call(`POST ${repo}/pulls`, Pull, { head, base, title, body, draft }),
    editPull: ({ number }, { title, body }) => api.call(`PATCH ${repo}/pulls/${number}`, Pull, { title, body }),
    addLabels: (pull, labels) => api.tell(`POST ${repo}/issues/${pull}/labels`, { labels }),

    addReviewer(pull, reviewer) {
      const team = reviewer.split("/")[1];
      const asked = team ? { team_reviewers: [team] } : { reviewers: [reviewer] };
      return api.tell(`POST ${repo}/pulls/${pull}/requested_reviewers`, asked);
    },

    autoMerge: (pull, commit) => enableAutoMerge(api, { base: address.api, repo }, pull, commit),

    async reviewNotes(pull) {
      const [talk, inline, reviews] = await Promise.all([
        notes(pull),
        api.list(`GET ${repo}/pulls/${pull}/comments`, Comment).catch(ignoring(404)),
        api.list(`GET ${repo}/pulls/${pull}/reviews`, Review).catch(ignoring(404)),
      ]);
      const asking = (reviews ?? []).filter(({ state }) => state === "CHANGES_REQUESTED" || state === "COMMENTED");
      const verdicts = asking.map(({ id, body, user }) => ({ id, body, author: user }));
      // The three kinds are numbered apart.
      const named = (kind: string, list: Note[] = []) => list.map((note) => ({ ...note, id: `${kind}-${note.id}` }));
      return [...named("review", verdicts), ...named("line", inline), ...named("comment", talk)];
    },

    checks: (_, commit) => checksOf(api, repo, commit),
  };
}
