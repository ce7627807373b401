import { UsageError } from "../base/errors.ts";
import type { Address } from "./address.ts";
import { Api, refused } from "./api.ts";
import type { Forge, ForgeSettings, IssueLink } from "./forge.ts";
import type { Host, Thread } from "./host.ts";
import { fromWriters, hasMark, keyed, MARK, marked } from "./notes.ts";
import { propose, pullFrom } from "./propose.ts";
import { numberOf } from "./reference.ts";

const FOLLOW_UP_LABEL = "follow-up";

const linkOf = ({ number, url, title }: IssueLink): IssueLink => ({ number, url, title });

/** What GitHub and GitLab share: whom to trust, how to write once, and what to tell the user. */
export function hosted(
  address: Address,
  settings: ForgeSettings,
  hostOn: (api: Api, address: Address, settings: ForgeSettings) => Host,
): Forge {
  const { service, project } = address;
  const api = new Api(address, settings);
  const host = hostOn(api, address, settings);
  const variable = service.tokenVariables[0];
  const newToken = `Set ${variable} to one that can write to ${project}.`;

  /** Turns the answers that the user can cure into usage errors. */
  const explained = (missing: string) => (error: unknown) => {
    if (refused(error, 401, 403))
      throw new UsageError(`${service.title} refused the token. ${newToken}\n${(error as Error).message}`);
    throw refused(error, 404, 410) ? new UsageError(missing) : error;
  };
  const unseen = explained(
    `${service.title} has no repository ${project} that this token can see. Check origin and ${variable}.`,
  );
  const notesOn = (number: number) => host.notes({ kind: "issue", number });

  const comment = (kind: Thread["kind"]) => (number: number, key: string, text: string) =>
    api.once(async () => {
      const body = marked(host, text, key);
      const found = await keyed(host, await host.notes({ kind, number }), key);
      if (!found) await host.addNote({ kind, number }, body);
      else if (found.body !== body) await host.editNote({ kind, number }, found.id, body);
    });

  return {
    pushes: true,
    gitEnv: address.gitEnv,
    maxBodyChars: host.maxBodyChars,

    async checkAccess(need = "push") {
      const { push, archived } = await host.access().catch(unseen);
      if (need === "read") return;
      if (archived) throw new UsageError(`${project} is archived. Unarchive it, or use --forge local.`);
      if (!push) throw new UsageError(`The ${service.title} token can read, but cannot push. ${newToken}`);
    },

    async issue(reference) {
      const number = numberOf(reference, "issue", address, settings.origin);
      const [{ isPull, ...issue }, notes] = await Promise.all([host.issue(number), notesOn(number)]).catch(
        explained(`There is no issue #${number} in ${project}. Check the number.`),
      );
      if (isPull) throw new UsageError(`#${number} is a pull request, not an issue. Pass the number of an issue.`);
      if (issue.number !== number) throw new UsageError(`#${number} has moved to ${issue.url}. Run it there.`);
      const theirs = notes.filter(({ body }) => !MARK.test(body));
      return { ...issue, comments: theirs.map(({ author, body }) => ({ author: author?.name ?? "someone", body })) };
    },

    async labelled(label) {
      const issues = await host.issues(label, "open").catch(unseen);
      // Forges read some names as filters, such as a list with commas, or `None`.
      const has = (labels: string[]) => labels.some((name) => name.toLowerCase() === label.toLowerCase());
      return issues.filter(({ isPull, labels }) => !isPull && has(labels)).map(linkOf);
    },

    async labelling(issue, label) {
      const events = (await host.labelEvents(issue)).filter(
        (event) => event.label.toLowerCase() === label.toLowerCase(),
      );
      const last = events.sort((a, b) => a.id - b.id).at(-1);
      if (!last?.added || !last.by) return undefined;
      return { id: last.id, by: last.by.name, trusted: await host.canWrite(last.by) };
    },

    comment: comment("issue"),
    commented: async (number, key) => (await keyed(host, await notesOn(number), key))?.body.replace(MARK, "").trimEnd(),

    async replies(number, key) {
      const notes = await notesOn(number);
      const ours = await keyed(host, notes, key);
      return ours && fromWriters(host, notes.slice(notes.indexOf(ours) + 1));
    },

    followUp: (key, { title, body }) =>
      api.once(async () => {
        const found = (await host.issues(FOLLOW_UP_LABEL, "all")).find((issue) => hasMark(issue.body, key));
        return linkOf(
          found ?? (await host.openIssue({ title, body: marked(host, body, key), label: FOLLOW_UP_LABEL })),
        );
      }),

    async pull(reference) {
      const number = numberOf(reference, "pull", address, settings.origin);
      return host.pull(number).catch(explained(`There is no pull request ${number} in ${project}. Check the number.`));
    },

    pullFrom: (head) => pullFrom(host, head),
    propose: (proposal) => propose(host, api, proposal),
    commentOnPull: comment("pull"),

    reviewComments: async (pull) => fromWriters(host, await host.reviewNotes(pull)),
    checks: host.checks,
  };
}
