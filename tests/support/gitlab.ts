import { Reply, serveForge, serveLogs, TOKEN } from "./forge-server.ts";

const STATUSES = { failure: "failed", in_progress: "running", cancelled: "canceled" };

/**
 * A stand-in for GitLab's API on loopback, for the project acme/tools/shop. It takes what `serveGitHub` takes, and
 * offers the same verbs. `checks` become the jobs of one pipeline, for the commit that `head(branch)` gives.
 */
export async function serveGitLab({
  issues = {},
  writers = ["maintainer"],
  checks = (_commit, _nth) => [],
  head = (_branch) => "0".repeat(40),
  repository = {},
  pageSize = 100,
} = {}) {
  const [pulls, comments, events, commits, jobs, pipelines, quickActions] = [[], [], [], [], [], [], []];
  const parents = {};
  const storage = await serveLogs();
  const names = ["robot", ...writers];
  const user = (username) => ({ id: names.indexOf(username) + 1 || names.push(username), username });
  const add = (list, item) => list[list.push({ id: list.length + 1, ...item }) - 1];
  const page = (path) => `${server.address}/acme/tools/shop/-/${path}`;
  const issueOf = (iid) => {
    const { title, body = null, labels = [], state = "open" } = issues[iid] ?? {};
    const facts = { iid: Number(iid), web_url: page(`issues/${iid}`), state: state === "open" ? "opened" : state };
    return title && { ...facts, title, description: body, labels: labels.map((label) => label.name ?? label) };
  };
  const pullOf = (iid) => pulls.find((pull) => pull.iid === Number(iid));
  const shown = (pull) => pull && { sha: head(pull.source_branch), ...pull, draft: pull.title.startsWith("Draft: ") };
  const obey = (text = "") => quickActions.push(...(text.replaceAll("\r", "").match(/^\/\w+(?= |$)/gm) ?? []));
  const note = (noteable_type, iid, by, body, more = {}) =>
    add(comments, { noteable_type, noteable_iid: Number(iid), author: user(by), body, system: false, ...more });
  const typeOf = (kind) => (kind === "issues" ? "Issue" : "MergeRequest");

  function addPull({ head: source_branch, base: target_branch = "trunk", ...more }) {
    const iid = 100 + pulls.length;
    return add(pulls, {
      ...{ iid, web_url: page(`merge_requests/${iid}`), title: "A change", description: null, state: "opened" },
      ...{
        source_branch,
        target_branch,
        source_project_id: 1,
        target_project_id: 1,
        labels: [],
        reviewers: [],
        ...more,
      },
    });
  }

  /** Adds a pipeline with these checks as its jobs. One with a `downstream_pipeline` is a bridge. */
  function addPipeline(list, more = {}) {
    const statuses = list.map(({ state }) => STATUSES[state] ?? state);
    const counted = statuses.filter((_, index) => !list[index].allow_failure);
    const status = ["running", "failed", "canceled", "manual"].find((one) => counted.includes(one)) ?? "success";
    const pipeline = add(pipelines, {
      project_id: 1,
      sha: "",
      ref: "branch",
      status,
      web_url: page("pipelines"),
      ...more,
    });
    for (const [index, job] of list.entries()) {
      add(jobs, { allow_failure: false, web_url: page("jobs"), ...job, status: statuses[index], pipeline });
    }
    return pipeline;
  }

  function currentPipeline({ sha, source_branch }) {
    if (!commits.includes(sha)) commits.push(sha);
    const list = checks(sha, commits.indexOf(sha));
    return list.length ? addPipeline(list, { sha, ref: source_branch }) : null;
  }

  const jobsOf =
    (bridge) =>
    ({ query }, id) =>
      jobs
        .filter(
          (job) =>
            job.pipeline.id === Number(id) && job.status === query.scope && bridge === "downstream_pipeline" in job,
        )
        .map(({ log, state, ...job }) => job);

  const routes = {
    "GET ": () => ({ id: 1, permissions: { project_access: { access_level: 30 }, group_access: null }, ...repository }),
    "GET /user": () => user("robot"),
    "GET /users": ({ query }) => (names.includes(query.username) ? [user(query.username)] : []),
    "GET /members/all/*": (_, id) => id <= writers.length + 1 && { access_level: 30 },
    "GET /issues": ({ query }) =>
      Object.keys(issues)
        .map(issueOf)
        .filter(({ state, labels }) => [state, "all"].includes(query.state) && labels.includes(query.labels)),
    "POST /issues": ({ body: { title, description, labels } }) => {
      const iid = 200 + Object.keys(issues).length;
      obey(description);
      issues[iid] = { title, body: description, labels: labels.split(",") };
      return issueOf(iid);
    },
    "GET /issues/*": (_, iid) => issueOf(iid),
    "GET /issues/*/resource_label_events": (_, iid) => events.filter(({ resource_id }) => resource_id === Number(iid)),
    "GET /(issues|merge_requests)/*/notes": ({ query }, kind, iid) => {
      const found = comments.filter((one) => one.noteable_type === typeOf(kind) && one.noteable_iid === Number(iid));
      return query.sort === "asc" ? found : found.reverse();
    },
    "POST /(issues|merge_requests)/*/notes": ({ body: { body } }, kind, iid) => {
      obey(body);
      return note(typeOf(kind), iid, "robot", body);
    },
    "PUT /(issues|merge_requests)/*/notes/*": ({ body }, kind, _iid, id) => {
      obey(body.body);
      return comments[id - 1].noteable_type === typeOf(kind) && Object.assign(comments[id - 1], body);
    },
    "GET /merge_requests": ({ query }) =>
      pulls
        .filter((pull) => pull.source_branch === query.source_branch)
        .map(shown)
        .reverse(),
    "POST /merge_requests": ({ body }) => {
      const taken = (pull) =>
        pull.source_branch === body.source_branch && pull.state === "opened" && pull.source_project_id === 1;
      if (pulls.some(taken))
        return new Reply(409, { message: ["Another open merge request already exists for this source branch"] });
      obey(body.description);
      return shown(addPull(body));
    },
    "GET /merge_requests/*": (_, iid) =>
      pullOf(iid) && { ...shown(pullOf(iid)), head_pipeline: currentPipeline(shown(pullOf(iid))) },
    "PUT /merge_requests/*": ({ body: { add_labels, reviewer_ids, ...wording } }, iid) => {
      const pull = Object.assign(pullOf(iid), wording);
      obey(wording.description);
      if (add_labels) pull.labels.push(...add_labels.split(","));
      if (reviewer_ids)
        pull.reviewers = reviewer_ids.filter((id) => id <= writers.length + 1).map((id) => user(names[id - 1]));
      return shown(pull);
    },
    "PUT /merge_requests/*/merge": ({ body }, iid) => shown(Object.assign(pullOf(iid), { autoMerge: body })),
    "GET /merge_requests/*/pipelines": (_, iid) => {
      currentPipeline(shown(pullOf(iid)));
      return pipelines.filter(({ source }) => source !== "parent_pipeline");
    },
    "GET /pipelines/*": (_, id) => pipelines[id - 1],
    "GET /pipelines/*/jobs": jobsOf(false),
    "GET /pipelines/*/bridges": jobsOf(true),
    "GET /repository/commits/*": (_, id) => parents[id] && { id, parent_ids: parents[id] },
    "GET /jobs/*/trace": (_, id) => storage.redirect(id, jobs[id - 1].log),
  };
  const server = await serveForge({ prefix: /^\/api\/v4(\/projects\/(acme%2Ftools%2Fshop|1)\b)?/, routes, pageSize });

  return {
    ...{ name: "gitlab", ...server, storage, issues, pulls, comments, parents, quickActions, addPull, addPipeline },
    env: { GITLAB_API_URL: `${server.address}/api/v4`, CI_PROJECT_PATH: "acme/tools/shop", GITLAB_TOKEN: TOKEN },
    label(issue, name, by = "maintainer", added = true) {
      const others = issueOf(issue).labels.filter((label) => label !== name);
      issues[issue].labels = added ? [...others, name] : others;
      add(events, { resource_id: issue, action: added ? "add" : "remove", user: user(by), label: { name } });
    },
    say: (issue, by, body, more = {}) => note("Issue", issue, by, body, more),
    review: (pull, by, body, { path = undefined, line = undefined, ...more } = {}) =>
      note("MergeRequest", pull, by, body, { ...more, ...(path && { position: { new_path: path, new_line: line } }) }),
  };
}
