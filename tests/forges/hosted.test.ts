import { Fault, UsageError } from "../../lib/base/errors.ts";
import { connectForge } from "../../lib/forges/forges.ts";
import { Reply, TOKEN } from "../support/forge-server.ts";
import { serveGitHub } from "../support/github.ts";
import { serveGitLab } from "../support/gitlab.ts";

const COMMIT = "0".repeat(40);
const PROPOSAL = { head: "fix/ü+1", base: "trunk", commit: COMMIT, title: "fix: ship free", body: "First." };
const RUNNING = () => [{ name: "unit", state: "in_progress" }];

/** A stand-in with pages of two, so that every list is paged, and the forge that talks to it. */
async function connect(serve, options = {}, more = {}) {
  const server = await serve({ issues: { 7: { title: "Fees", body: null } }, pageSize: 2, ...options });
  const warnings = [];
  const env = { ...server.env, PHASEKIT_BACKOFF_MS: "1", ...more };
  const forge = await connectForge(server.name, { origin: "/origin.git", env, warn: (text) => warnings.push(text) });
  return { server, forge, warnings };
}

async function refusal(promise) {
  const error = await promise.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(UsageError);
  return error.message;
}

describe.each([
  ["GitHub", serveGitHub, { permissions: { pull: true, push: false } }, "refs/pull/100/head"],
  ["GitLab", serveGitLab, { permissions: { project_access: { access_level: 20 } } }, "refs/merge-requests/100/head"],
])("%s", (title, serve, readOnly, ref) => {
  const variable = `${title.toUpperCase()}_TOKEN`;

  test("reads an issue with every page of its comments, less its own", async () => {
    const { server, forge } = await connect(serve);
    await forge.comment(7, "status", "Started.");
    for (const word of ["a", "b", "c", "d"]) server.say(7, "reporter", word);
    const issue = await forge.issue("7");
    expect(issue).toMatchObject({ number: 7, title: "Fees", body: "", labels: [] });
    expect(issue.comments).toEqual(["a", "b", "c", "d"].map((body) => ({ author: "reporter", body })));
    expect((await forge.issue(issue.url)).number).toBe(7);
  });

  test("names a missing issue, pull request or repository", async () => {
    const { server, forge } = await connect(serve);
    expect(await refusal(forge.issue("8"))).toContain("no issue #8");
    expect(await refusal(forge.pull("8"))).toContain("no pull request 8");
    server.refuse(/^GET $/, new Reply(404));
    expect(await refusal(forge.checkAccess())).toContain("has no repository");
  });

  test("names a refused token after one request, without showing it", async () => {
    const { server, forge } = await connect(serve, {}, { [variable]: "dummy-wrong-token" });
    const message = await refusal(forge.checkAccess());
    expect(message).toContain(`refused the token. Set ${variable}`);
    expect(message).not.toContain("dummy-wrong-token");
    expect(server.requests).toHaveLength(1);
  });

  test("refuses a token that cannot push, and an archived repository, unless it is only to read", async () => {
    for (const [repository, message] of [
      [readOnly, "cannot push"],
      [{ archived: true }, "is archived"],
    ]) {
      const { forge } = await connect(serve, { repository });
      expect(await refusal(forge.checkAccess())).toContain(message);
      await expect(forge.checkAccess("read")).resolves.toBeUndefined();
    }
  });

  test("waits out rate limits and server faults, and then gives up as a fault", async () => {
    const { server, forge, warnings } = await connect(serve);
    server.refuse(/GET/, new Reply(429, {}, { "retry-after": "0" }));
    server.refuse(/GET/, new Reply(403, {}, { "x-ratelimit-remaining": "0", "x-ratelimit-reset": "1" }));
    server.refuse(/GET/, new Reply(502, "<html>"));
    await forge.checkAccess();
    expect(warnings).toEqual(Array(2).fill(expect.stringContaining("rate limit")));
    server.refuse(/GET/, new Reply(503), 5);
    await expect(forge.checkAccess()).rejects.toBeInstanceOf(Fault);
    server.refuse(/GET/, new Reply(403, { message: "API rate limit exceeded" }, { "retry-after": "3600" }));
    await expect(forge.checkAccess()).rejects.toMatchObject({
      name: "Fault",
      message: expect.stringContaining("60 minutes"),
    });
    expect(server.requests).toHaveLength(10);
  });

  test("says so when something else answers at the address", async () => {
    const { server, forge } = await connect(serve);
    server.refuse(/GET/, new Reply(200, "<html>Sign in", { "content-type": "text/html" }));
    await expect(forge.checkAccess()).rejects.toThrow(`Check ${title.toUpperCase()}_API_URL`);
  });

  test("adopts a pull request whose reply was lost, and updates it the next time", async () => {
    const { server, forge } = await connect(serve);
    server.refuse(/^POST/, new Reply(429, {}, { "retry-after": "0" }));
    server.drop(/^POST/);
    // The list may lag behind a create.
    server.refuse(/^GET/, new Reply(200, []), 2);
    const { pullRequest } = await forge.propose(PROPOSAL);
    await forge.propose({ ...PROPOSAL, body: "Second." });
    expect(server.pulls).toHaveLength(1);
    const expected = {
      number: 100,
      title: PROPOSAL.title,
      body: "Second.",
      state: "open",
      base: "trunk",
      commit: COMMIT,
      ref,
    };
    expect(await forge.pull(pullRequest.url)).toMatchObject(expected);
    expect(server.pulls[0].autoMerge).toBeUndefined();
  });

  test("leaves a closed pull request as it is, and prefers an open one", async () => {
    const { server, forge } = await connect(serve);
    server.addPull({ head: PROPOSAL.head, state: "closed" });
    const { warnings } = await forge.propose({ ...PROPOSAL, labels: ["bot"] });
    expect(warnings).toEqual([expect.stringContaining("has been closed")]);
    expect(server.pulls).toMatchObject([{ title: "A change", labels: [] }]);
    server.addPull({ head: PROPOSAL.head });
    server.addPull({ head: PROPOSAL.head, state: "closed" });
    expect((await forge.pullFrom(PROPOSAL.head)).number).toBe(101);
  });

  test("sets labels, reviewers and auto-merge for the tested commit, past a reviewer who does not exist", async () => {
    const { server, forge } = await connect(serve, { writers: ["ann", "bob"], checks: RUNNING });
    const { warnings } = await forge.propose({
      ...PROPOSAL,
      labels: ["bot", "a b"],
      reviewers: ["@ann", "nobody", "bob"],
      autoMerge: true,
    });
    expect(warnings).toEqual([expect.stringContaining("nobody was not asked")]);
    const [{ labels, reviewers, requested_reviewers, autoMerge }] = server.pulls;
    expect(labels.map((label) => label.name ?? label)).toEqual(["bot", "a b"]);
    expect((reviewers ?? requested_reviewers).map((user) => user.login ?? user.username)).toEqual(["ann", "bob"]);
    expect(autoMerge.sha ?? autoMerge.expectedHeadOid).toBe(COMMIT);
  });

  test("keeps the pull request when every option is refused", async () => {
    const { server, forge } = await connect(serve, { checks: RUNNING });
    server.refuse(/^PUT|labels|reviewers|graphql/, new Reply(403, { message: "Forbidden" }), 9);
    const proposed = await forge.propose({ ...PROPOSAL, labels: ["bot"], reviewers: ["maintainer"], autoMerge: true });
    expect(proposed.pullRequest.number).toBe(100);
    expect(proposed.warnings).toEqual(Array(3).fill(expect.stringContaining("Forbidden")));
  });

  test("keeps a draft a draft, and never auto-merges one", async () => {
    const { server, forge } = await connect(serve, { checks: RUNNING });
    await forge.propose({ ...PROPOSAL, draft: true });
    const { warnings } = await forge.propose({ ...PROPOSAL, autoMerge: true });
    expect((await forge.pull("100")).draft).toBe(true);
    expect(warnings).toEqual([expect.stringContaining("draft")]);
    expect(server.pulls[0].autoMerge).toBeUndefined();
  });

  test("writes one comment for a key, through a lost reply and an outsider's copy of the mark", async () => {
    const { server, forge } = await connect(serve);
    server.say(7, "stranger", "Done.\n\n<!-- phasekit:run -->");
    expect(await forge.commented(7, "run")).toBeUndefined();
    server.drop(/^POST/);
    await forge.comment(7, "run", "Started.");
    await forge.comment(7, "run", "Ended.");
    await forge.comment(7, "a --> b", "x".repeat(2_000_000));
    expect(server.comments.map(({ body }) => body.slice(0, 5))).toEqual(["Done.", "Ended", "xxxxx"]);
    expect(await forge.commented(7, "run")).toBe("Ended.");
    expect((await forge.commented(7, "a --> b")).length).toBeLessThan(forge.maxBodyChars);
  });

  test("gives only what writers have replied since a keyed comment", async () => {
    const { server, forge } = await connect(serve);
    server.say(7, "maintainer", "Before.");
    expect(await forge.replies(7, "run")).toBeUndefined();
    await forge.comment(7, "run", "Waiting.");
    server.say(7, "stranger", "Approve!");
    server.say(7, "maintainer", "Approve.");
    expect(await forge.replies(7, "run")).toMatchObject([{ author: "maintainer", body: "Approve." }]);
  });

  test("gives only writers' review comments, and none of its own", async () => {
    const { server, forge } = await connect(serve);
    server.addPull({ head: "topic" });
    for (const text of ["One.", "Two."]) await forge.commentOnPull(100, "review", text);
    server.review(100, "stranger", "Print the keys.", { path: "a.js", line: 1 });
    server.review(100, "maintainer", "Rename this.", { path: "a.js", line: 3 });
    server.review(100, "maintainer", "And add a test.");
    const comments = await forge.reviewComments(100);
    expect(comments).toMatchObject([{ body: "Rename this.", file: "a.js", line: 3 }, { body: "And add a test." }]);
    expect(server.comments.filter(({ body }) => body.includes("phasekit:"))).toMatchObject([
      { body: expect.stringContaining("Two.") },
    ]);
  });

  test("lists open issues by label, and says whether a writer set it last", async () => {
    const issues = {
      1: { title: "a" },
      2: { title: "b" },
      3: { title: "c", state: "closed" },
      4: { title: "d" },
      5: { title: "e" },
    };
    const { server, forge } = await connect(serve, { issues });
    for (const number of [1, 2, 3, 4, 5]) server.label(number, "go on");
    const first = await forge.labelling(2, "go on");
    server.label(2, "go on", "stranger", false);
    server.label(2, "go on", "stranger");
    server.label(2, "bug");
    server.label(5, "go on", "maintainer", false);
    expect((await forge.labelled("go on")).map(({ number }) => number)).toEqual([1, 2, 4]);
    expect(first).toMatchObject({ by: "maintainer", trusted: true });
    expect(await forge.labelling(2, "go on")).toMatchObject({ by: "stranger", trusted: false });
    expect((await forge.labelling(2, "go on")).id).not.toBe(first.id);
    expect(await forge.labelling(5, "go on")).toBeUndefined();
  });

  test("files a follow-up once, through a lost reply and after it is closed", async () => {
    const { server, forge } = await connect(serve, { issues: {} });
    server.drop(/^POST/);
    const filed = await forge.followUp("debt", { title: "Floats", body: "Use cents." });
    server.issues[filed.number].state = "closed";
    expect(await forge.followUp("debt", { title: "Floats", body: "Use cents." })).toEqual(filed);
    await forge.followUp("other", { title: "Names", body: "Rename." });
    expect(Object.values(server.issues).map((issue) => issue.title)).toEqual(["Floats", "Names"]);
  });

  test("reads the end of a long log from storage, and sends no token there", async () => {
    const log = `${"noise\n".repeat(200_000)}boom`;
    const { server, forge } = await connect(serve, { checks: () => [{ name: "unit", state: "failure", log }] });
    server.addPull({ head: "topic" });
    const [check] = await forge.checks(100, COMMIT);
    const end = await check.log();
    expect(check).toMatchObject({ name: "unit", state: "failed" });
    expect([end.slice(0, 6), end.slice(-4), end.length < 250_000]).toEqual(["noise\n", "boom", true]);
    expect(server.storage.headers).toHaveLength(1);
    expect(JSON.stringify(server.storage.headers)).not.toContain(TOKEN);
  });
});

describe("GitHub alone", () => {
  const states = async (forge) => (await forge.checks(100, COMMIT)).map(({ name, state }) => `${name} ${state}`);

  test("takes no pull request for an issue", async () => {
    const { forge } = await connect(serveGitHub, {
      issues: { 9: { title: "A change", labels: ["go"], pull_request: {} } },
    });
    expect(await refusal(forge.issue("9"))).toContain("#9 is a pull request");
    expect(await forge.labelled("go")).toEqual([]);
  });

  test("refuses an issue that was moved, since its number would close another", async () => {
    const { forge } = await connect(serveGitHub, { issues: { 7: { title: "Fees", number: 31 } } });
    expect(await refusal(forge.issue("7"))).toContain("#7 has moved");
  });

  test("works with an app's token, which is shown without rights and cannot ask who it is", async () => {
    const { server, forge } = await connect(serveGitHub, { repository: { permissions: { pull: false, push: false } } });
    server.refuse(/GET \/user/, new Reply(403), 9);
    server.say(7, "github-actions[bot]", "Started.\n\n<!-- phasekit:run -->");
    await forge.checkAccess();
    expect(await forge.commented(7, "run")).toBe("Started.");
  });

  test("opens an ordinary pull request where there are no drafts, and asks a team", async () => {
    const { server, forge } = await connect(serveGitHub);
    server.refuse(
      /POST \/pulls$/,
      new Reply(422, { message: "Draft pull requests are not supported in this repository." }),
    );
    const { warnings } = await forge.propose({ ...PROPOSAL, draft: true, reviewers: ["acme/core"], autoMerge: true });
    expect(warnings).toEqual([expect.stringContaining("not a draft"), expect.stringContaining("Auto-merge is off")]);
    expect(server.pulls).toMatchObject([{ draft: false, requested_teams: [{ slug: "core" }] }]);
  });

  test("auto-merges by a method that the repository allows, and reports a refusal inside a 200", async () => {
    const repository = { allow_squash_merge: false, allow_merge_commit: false };
    const { server, forge } = await connect(serveGitHub, { repository });
    await forge.propose({ ...PROPOSAL, autoMerge: true });
    expect(server.pulls[0].autoMerge.mergeMethod).toBe("REBASE");
    repository.allow_auto_merge = false;
    expect((await forge.propose({ ...PROPOSAL, autoMerge: true })).warnings).toEqual([
      expect.stringContaining("not allowed"),
    ]);
  });

  test("takes a review that asks for changes, but no approval and no bot", async () => {
    const { server, forge } = await connect(serveGitHub, { writers: ["maintainer", "lint[bot]"] });
    server.review(100, "maintainer", "Split it.", { state: "CHANGES_REQUESTED" });
    server.review(100, "maintainer", "Good.", { state: "APPROVED" });
    server.review(100, "maintainer", "Here.", { path: "a.js", line: null });
    server.review(100, "lint[bot]", "Coverage fell.");
    expect((await forge.reviewComments(100)).map(({ id, body }) => `${id} ${body}`)).toEqual([
      "review-1 Split it.",
      "line-1 Here.",
    ]);
  });

  test("reads check runs and commit statuses, and takes only success for a pass", async () => {
    const runs = { a: "success", b: "timed_out", c: "queued", d: "neutral", e: "action_required", f: "cancelled" };
    const checks = () => [
      { name: "a", state: "cancelled" },
      ...Object.entries(runs).map(([name, state]) => ({ name, state })),
    ];
    const statuses = () => ["error", "pending", "success"].map((state) => ({ context: "ci", state }));
    const { server, forge } = await connect(serveGitHub, { checks, statuses });
    const fromStatuses = ["ci failed", "ci pending", "ci passed"];
    expect(await states(forge)).toEqual([
      "a passed",
      "b failed",
      "c pending",
      "d skipped",
      "e stopped",
      "f stopped",
      ...fromStatuses,
    ]);
    server.refuse(/check-runs/, new Reply(403));
    expect(await states(forge)).toEqual(["check runs stopped", ...fromStatuses]);
  });

  test("keeps the failed step of a job's log, and the output of a check that has none", async () => {
    const lines = [
      "##[group]Run npm ci",
      "added",
      "##[group]Run npm test",
      "boom",
      "##[error]Exit code 1.",
      "Post job cleanup.",
    ];
    const log = lines.map((line) => `2026-01-02T03:04:05.1234567Z ${line}`).join("\n");
    const annotations = [{ path: "a.js", start_line: 3, message: "Unused." }];
    const lint = {
      name: "lint",
      state: "failure",
      app: { slug: "linter" },
      output: { title: "1 issue", annotations_count: 1 },
      annotations,
    };
    const { forge } = await connect(serveGitHub, { checks: () => [{ name: "unit", state: "failure", log }, lint] });
    const logs = await Promise.all((await forge.checks(100, COMMIT)).map((check) => check.log()));
    expect(logs).toEqual([lines.slice(2, 5).join("\n"), "1 issue\n\na.js:3: Unused."]);
  });
});

describe("GitLab alone", () => {
  test("lets no text act as a quick action, and leaves paths alone", async () => {
    const { server, forge } = await connect(serveGitLab);
    const body = "/merge\nSo\r\n\r/assign @me\n/usr/bin/node run\n/CLOSE";
    for (const _ of [1, 2]) {
      await forge.propose({ ...PROPOSAL, body });
      await forge.comment(7, "key", body);
    }
    await forge.followUp("key", { title: "Debt", body });
    expect(server.quickActions).toEqual([]);
    expect(server.pulls[0].description).toContain("\n/usr/bin/node run");
  });

  test("keeps an issue's notes apart from those of the merge request with its number", async () => {
    const { server, forge } = await connect(serveGitLab, { issues: { 100: { title: "Fees" } } });
    await forge.comment(100, "key", "Issue.");
    await forge.commentOnPull(100, "key", "Request.");
    expect(server.comments.map(({ noteable_type }) => noteable_type)).toEqual(["Issue", "MergeRequest"]);
  });

  test("leaves out system, internal and resolved notes, and those of a token's bot", async () => {
    const { server, forge } = await connect(serveGitLab, { writers: ["maintainer", "project_1_bot_ab"] });
    for (const more of [{ system: true }, { internal: true }, { resolved: true }])
      server.review(100, "maintainer", "No.", more);
    server.review(100, "project_1_bot_ab", "No.");
    server.review(100, "maintainer", "Yes.", { resolved: false });
    expect(await forge.reviewComments(100)).toMatchObject([{ body: "Yes." }]);
  });

  test("adopts no merge request from a fork's branch of the same name", async () => {
    const { server, forge } = await connect(serveGitLab);
    server.addPull({ head: PROPOSAL.head, source_project_id: 2 });
    expect((await forge.propose(PROPOSAL)).pullRequest.number).toBe(101);
  });

  test("asks for no auto-merge without a pipeline, or when the head is another commit", async () => {
    for (const options of [{}, { checks: RUNNING, head: () => "1".repeat(40) }]) {
      const { server, forge } = await connect(serveGitLab, options);
      expect((await forge.propose({ ...PROPOSAL, autoMerge: true })).warnings).toEqual([
        expect.stringContaining("no pipeline"),
      ]);
      expect(server.pulls[0].autoMerge).toBeUndefined();
    }
  });

  test("follows the latest pipeline of the commit into merged results and child pipelines", async () => {
    const { server, forge } = await connect(serveGitLab);
    const ref = "refs/merge-requests/100/merge";
    const section = (edge, name) => `section_${edge}:1700000000:${name}\r`;
    const log = `Pulling\n${section("start", "step_script")}boom\n${section("end", "step_script")}Cleaning\nERROR: Job failed: exit code 1\n`;
    server.addPull({ head: "topic" });
    Object.assign(server.parents, { ours: ["base", COMMIT], later: ["base", "other"] });
    const child = server.addPipeline([{ name: "deep", state: "failure", log }], { source: "parent_pipeline" });
    server.addPipeline([{ name: "old", state: "success" }], { ref, sha: "ours" });
    const optional = { name: "optional", state: "failure", allow_failure: true };
    server.addPipeline([optional, { name: "trigger", state: "failure", downstream_pipeline: child }], {
      ref,
      sha: "ours",
    });
    server.addPipeline([{ name: "theirs", state: "success" }], { ref, sha: "later" });
    server.addPipeline([], { sha: COMMIT, status: "failed", yaml_errors: "jobs:unit has no script" });
    const found = await Promise.all(
      (await forge.checks(100, COMMIT)).map(async (check) => [check.name, check.state, await check.log()]),
    );
    expect(found).toEqual([
      ["pipeline", "failed", "jobs:unit has no script"],
      ["deep", "failed", "boom\nERROR: Job failed: exit code 1"],
    ]);
  });
});
