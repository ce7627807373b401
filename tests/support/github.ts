import { Reply, serveForge, serveLogs, TOKEN } from "./forge-server.ts";

export { TOKEN };

const invalid = (message) => new Reply(422, { message: "Validation Failed", errors: [{ code: "custom", message }] });

/**
 * A stand-in for GitHub's API on loopback, for the repository acme/shop. Only `writers` have write access, and the
 * token is `robot`'s. `checks(commit, nth)` gives `{ name, state, log }` for the nth commit asked about, from 0,
 * where `state` is `success`, `failure`, `in_progress` or another of GitHub's words.
 */
export async function serveGitHub({
  issues = {},
  writers = ["maintainer"],
  checks = (_commit, _nth) => [],
  statuses = (_commit) => [],
  repository = {},
  pageSize = 100,
} = {}) {
  const [pulls, comments, events, reviews, lineComments, commits, jobs] = [[], [], [], [], [], [], []];
  const storage = await serveLogs();
  const user = (login) => ({ id: 1, login, type: login.endsWith("[bot]") ? "Bot" : "User" });
  const add = (list, item) => list[list.push({ id: list.length + 1, ...item }) - 1];
  const on = (list, number) => list.filter(({ issue }) => issue === Number(number));
  const pullOf = (number) => pulls.find((pull) => pull.number === Number(number));
  const page = (path) => `${server.address}/acme/shop/${path}`;
  const issueOf = (number) => {
    const issue = issues[number] ?? (pullOf(number) && { title: pullOf(number).title, pull_request: {} });
    return issue && { number: Number(number), html_url: page(`issues/${number}`), state: "open", labels: [], ...issue };
  };
  const tooLong = ({ body }) => body?.length > 65_536 && invalid("body is too long (maximum is 65536 characters)");

  /** Adds a pull request, as someone else would. */
  function addPull({ head, base = "trunk", sha = "0".repeat(40), ...more }) {
    const number = 100 + pulls.length;
    return add(pulls, {
      ...{ number, node_id: `PR_${number}`, html_url: page(`pull/${number}`), title: "A change", body: null },
      ...{ state: "open", merged_at: null, draft: false, labels: [], head: { ref: head, sha }, base: { ref: base } },
      ...{ requested_reviewers: [], requested_teams: [], ...more },
    });
  }

  function checkRun({ name, state, log = "", ...more }) {
    const over = !["queued", "in_progress", "waiting"].includes(state);
    const [status, conclusion] = over ? ["completed", state] : [state, null];
    const id = jobs.push({ log, annotations: more.annotations });
    return { id, name, status, conclusion, html_url: page(`runs/${id}`), app: { slug: "github-actions" }, ...more };
  }

  const routes = {
    "GET ": () => ({ full_name: "acme/shop", permissions: { pull: true, push: true }, ...repository }),
    "GET /collaborators/*/permission": (_, login) => ({
      permission: [...writers, "robot"].includes(login) ? "write" : "read",
    }),
    "GET /user": () => user("robot"),
    "GET /issues": ({ query }) =>
      Object.keys(issues)
        .map(issueOf)
        .filter(({ state }) => [state, "all"].includes(query.state))
        .filter(({ labels }) => labels.some((label) => (label.name ?? label) === query.labels)),
    "POST /issues": ({ body }) => {
      const number = 200 + Object.keys(issues).length;
      issues[number] = { ...body, labels: body.labels.map((name) => ({ name })) };
      return issueOf(number);
    },
    "GET /issues/*": (_, number) => issueOf(number),
    "GET /issues/*/events": (_, number) => on(events, number),
    "GET /issues/*/comments": (_, number) => on(comments, number),
    "POST /issues/*/comments": ({ body }, number) =>
      tooLong(body) || add(comments, { issue: Number(number), user: user("robot"), ...body }),
    "PATCH /issues/comments/*": ({ body }, id) => tooLong(body) || Object.assign(comments[id - 1], body),
    "POST /issues/*/labels": ({ body }, number) => {
      pullOf(number).labels.push(...body.labels.map((name) => ({ name })));
      return new Reply(200, pullOf(number).labels);
    },
    "GET /pulls": ({ query }) => pulls.filter(({ head }) => `acme:${head.ref}` === query.head).reverse(),
    "POST /pulls": ({ body }) => {
      const taken = pulls.some(({ head, state }) => head.ref === body.head && state === "open");
      return taken ? invalid(`A pull request already exists for acme:${body.head}.`) : tooLong(body) || addPull(body);
    },
    "GET /pulls/*": (_, number) => pullOf(number),
    "PATCH /pulls/*": ({ body }, number) => tooLong(body) || Object.assign(pullOf(number), body),
    "GET /pulls/*/comments": (_, number) => on(lineComments, number),
    "GET /pulls/*/reviews": (_, number) => on(reviews, number),
    "POST /pulls/*/requested_reviewers": ({ body: { reviewers = [], team_reviewers = [] } }, number) => {
      if (reviewers.some((login) => !writers.includes(login)))
        return invalid("Reviews may only be requested from collaborators.");
      pullOf(number).requested_reviewers.push(...reviewers.map(user));
      pullOf(number).requested_teams.push(...team_reviewers.map((slug) => ({ slug })));
      return pullOf(number);
    },
    "POST /graphql": ({ body: { variables } }) => {
      if (repository.allow_auto_merge === false)
        return new Reply(200, { errors: [{ message: "Auto merge is not allowed" }] });
      pulls.find(({ node_id }) => node_id === variables.input.pullRequestId).autoMerge = variables.input;
      return new Reply(200, { data: { enablePullRequestAutoMerge: { clientMutationId: null } } });
    },
    "GET /commits/*/check-runs": (_, commit) => {
      if (!commits.includes(commit)) commits.push(commit);
      return { check_runs: checks(commit, commits.indexOf(commit)).map(checkRun) };
    },
    "GET /commits/*/status": (_, commit) => ({ statuses: statuses(commit) }),
    "GET /check-runs/*/annotations": (_, id) => jobs[id - 1].annotations,
    "GET /actions/jobs/*/logs": (_, id) => storage.redirect(id, jobs[id - 1].log),
  };
  const server = await serveForge({ prefix: "/repos/acme/shop", routes, pageSize });

  return {
    ...{ name: "github", ...server, storage, issues, pulls, comments, addPull },
    env: { GITHUB_API_URL: server.address, GITHUB_REPOSITORY: "acme/shop", GITHUB_TOKEN: TOKEN },
    /** Puts a label on an issue, or takes it off. */
    label(issue, name, by = "maintainer", added = true) {
      const others = (issues[issue].labels ?? []).filter((label) => (label.name ?? label) !== name);
      issues[issue].labels = added ? [...others, { name }] : others;
      add(events, { issue, event: added ? "labeled" : "unlabeled", actor: user(by), label: { name } });
    },
    /** Comments on an issue. */
    say: (issue, by, body) => add(comments, { issue, user: user(by), body }),
    /** Comments on a pull request: on a line with `{ path, line }`, as a review with `{ state }`, or else below it. */
    review(issue, by, body, more = {}) {
      const list = (more.path && lineComments) || (more.state && reviews) || comments;
      add(list, { issue, user: user(by), body, ...more });
    },
  };
}
