import { z } from "zod";
import { UsageError } from "../base/errors.ts";
import type { Forge, ForgeSettings } from "./forge.ts";
import { GitHubApi, GitHubFault } from "./github-api.ts";
import { parseRemote, tokenForGit } from "./remote.ts";

const REPO = "/repos/{owner}/{repo}";
const Comment = z.object({
  id: z.number(),
  body: z.string().nullish(),
  user: z.object({ login: z.string() }).nullish(),
});
const Pull = z.object({
  number: z.number(),
  html_url: z.string(),
  state: z.string(),
  head: z.object({ ref: z.string() }),
});
const Issue = z.object({
  number: z.number(),
  html_url: z.string(),
  title: z.string(),
  body: z.string().nullish(),
  labels: z.array(z.union([z.string(), z.object({ name: z.string() }).transform(({ name }) => name)])),
});
const MARK = "<!-- phasekit:";

export function connect(settings: ForgeSettings): Forge {
  const { origin, env } = settings;
  const remote = parseRemote(origin);
  const project = remote?.project ?? env.GITHUB_REPOSITORY ?? "";
  const [owner, repo] = project.split("/").slice(-2);
  const token = env.GITHUB_TOKEN || env.GH_TOKEN;
  if (!owner || !repo)
    throw new UsageError("origin does not name a GitHub repository. Set GITHUB_REPOSITORY to owner/name.");
  if (!token)
    throw new UsageError("No GitHub token is set. Set GITHUB_TOKEN, or use --forge local to keep the branch here.");
  const baseUrl = (env.GITHUB_API_URL || "https://api.github.com").replace(/\/+$/, "");
  const api = new GitHubApi(settings, { baseUrl, token, owner, repo });

  /** Turns the answers that the user can cure into usage errors. */
  const explained = (missing: string) => (error: unknown) => {
    const status = error instanceof GitHubFault && error.waitMs === undefined ? error.status : 0;
    if (status === 401 || status === 403) {
      throw new UsageError(
        `GitHub refused the token (${status}). Set GITHUB_TOKEN to one that can write to ${project}.`,
      );
    }
    throw status === 404 || status === 410 ? new UsageError(missing) : error;
  };
  const comments = (issue_number: number) =>
    api.list(`GET ${REPO}/issues/{issue_number}/comments`, Comment, { issue_number });

  return {
    pushes: true,
    gitEnv: tokenForGit(origin, baseUrl, token, env),

    async checkAccess() {
      await api
        .retrying(() => api.call(`GET ${REPO}`, z.object({})))
        .catch(
          explained(`GitHub has no repository ${project} that this token can see. Check origin and GITHUB_TOKEN.`),
        );
    },

    async issue(reference) {
      const [, named = project, digits] =
        /^(?:https?:\/\/[^/]+\/(.+)\/issues\/|#)?(\d+)(?:[/?#].*)?$/.exec(reference) ?? [];
      if (!digits) throw new UsageError(`"${reference}" is not an issue. Pass its number or its URL to --issue.`);
      if (named.toLowerCase() !== project.toLowerCase()) {
        throw new UsageError(`The issue belongs to ${named}, but this repository is ${project}. Check --repo.`);
      }
      const issue_number = Number(digits);
      const [issue, thread] = await api
        .retrying(() =>
          Promise.all([api.call(`GET ${REPO}/issues/{issue_number}`, Issue, { issue_number }), comments(issue_number)]),
        )
        .catch(explained(`There is no issue #${digits} in ${project}. Check the number.`));
      const said = thread.map(({ user, body }) => ({ author: user?.login ?? "someone", body: body ?? "" }));
      const { number, html_url: url, title, body, labels } = issue;
      return {
        number,
        url,
        title,
        body: body ?? "",
        labels,
        comments: said.filter(({ body }) => !body.includes(MARK)),
      };
    },

    async propose({ head, base, title, body }) {
      const pull = await api.retrying(async () => {
        const pulls = await api.list(`GET ${REPO}/pulls`, Pull, { head: `${owner}:${head}`, state: "all" });
        const found = pulls.find((candidate) => candidate.head.ref === head);
        return found
          ? api.call(`PATCH ${REPO}/pulls/{pull_number}`, Pull, { pull_number: found.number, title, body })
          : api.call(`POST ${REPO}/pulls`, Pull, { head, base, title, body });
      });
      return { title, body, url: pull.html_url, number: pull.number };
    },

    async comment(issue_number, key, text) {
      const mark = `${MARK}${key} -->`;
      const body = `${text}\n\n${mark}`;
      await api.retrying(async () => {
        const found = (await comments(issue_number)).find((comment) => comment.body?.endsWith(mark));
        return found
          ? api.call(`PATCH ${REPO}/issues/comments/{comment_id}`, z.unknown(), { comment_id: found.id, body })
          : api.call(`POST ${REPO}/issues/{issue_number}/comments`, z.unknown(), { issue_number, body });
      });
    },
  };
}
