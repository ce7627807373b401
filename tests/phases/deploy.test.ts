import { deploy } from "phasekit";
import { UsageError } from "../../lib/base/errors.ts";
import { arrangeDelivery, setFee } from "../support/delivery.ts";
import { Reply, serve } from "../support/forge-server.ts";
import { serveGitHub } from "../support/github.ts";
import { serveGitLab } from "../support/gitlab.ts";
import { put } from "../support/scratch.ts";
import { inline } from "../support/world.ts";

/** Delivers a fee of 6, lets `meanwhile` happen once, then delivers `fee`. */
const twice = (meanwhile, fee = 7, options = {}) =>
  inline(async (run) => {
    await setFee(run, 6);
    const first = await deploy(run);
    await run.step("meanwhile", () => meanwhile(run, first));
    await setFee(run, fee);
    await deploy(run, options);
  });

test("opens one merge request with its options, and a second deploy adds a commit to it", async () => {
  const forge = await serveGitLab({ issues: { 7: { title: "Raise the fee" } } });
  const t = await arrangeDelivery(forge);
  const base = t.onOrigin("rev-parse", "trunk");
  t.git("config", "push.followTags", "true");
  t.git("tag", "-m", "Mine", "private");
  forge.drop(/POST \/merge_requests/);

  const result = await t.start(
    twice(() => {}, 7, { labels: ["bot"], reviewers: ["nobody"] }),
    { issue: 7 },
  );

  expect(result).toEnd("succeeded");
  expect(result.pullRequest).toEqual({
    number: 100,
    url: forge.pulls[0].web_url,
    title: "chore: raise the fee",
    body: forge.pulls[0].description,
  });
  expect(forge.pulls).toMatchObject([
    { target_branch: "trunk", labels: ["bot"], description: expect.stringContaining("Closes #7") },
  ]);
  expect(t.onOrigin("rev-list", "--count", `trunk..${result.branch}`)).toBe("2");
  expect([t.onOrigin("rev-parse", "trunk"), t.onOrigin("tag")]).toEqual([base, ""]);
  expect(t.notices()).toContain("nobody was not asked");
});

test("resumes after the forge was down, and says in the pull request that the base now conflicts", async () => {
  const forge = await serveGitHub();
  const t = await arrangeDelivery(forge);
  const flow = inline(async (run) => {
    await setFee(run, 6);
    await deploy(run, { autoMerge: true });
  });
  forge.refuse(/POST \/pulls/, new Reply(502), 5);
  const failed = await t.start(flow);
  expect(failed).toEnd("failed");
  const pushed = t.onOrigin("rev-parse", failed.branch);
  t.pushAsOther("trunk", { "fees.txt": "9\n", "notes.txt": "no conflict\n" });

  expect(await t.resume(failed, {}, flow)).toEnd("succeeded");

  expect(t.onOrigin("rev-parse", failed.branch)).toBe(pushed);
  expect(forge.pulls).toHaveLength(1);
  expect(forge.pulls[0].body).toMatch(/trunk has moved.*conflicts.*\n\n- fees.txt\n\n/);
  expect(forge.pulls[0].autoMerge).toBeUndefined();
});

test("pushes nothing to a closed pull request, and goes on once it is reopened", async () => {
  const forge = await serveGitHub();
  const t = await arrangeDelivery(forge);
  const flow = twice(() => Object.assign(forge.pulls[0], { state: "closed" }));
  const stopped = await t.start(flow);
  expect(stopped).toEnd("escalated");
  expect(t.record(stopped, "escalation.md")).toContain("reopen the pull request");
  expect(t.onOrigin("show", `${stopped.branch}:fees.txt`)).toBe("6");

  forge.pulls[0].state = "open";
  expect(await t.resume(stopped, {}, flow)).toEnd("succeeded");
  expect(t.onOrigin("show", `${stopped.branch}:fees.txt`)).toBe("7");
  expect(forge.pulls).toHaveLength(1);
});

test("is content with a merged pull request until there is a commit that it lacks", async () => {
  const forge = await serveGitHub();
  const t = await arrangeDelivery(forge);
  let again;
  const flow = twice(async (run, { commit }) => {
    Object.assign(forge.pulls[0], {
      state: "closed",
      merged_at: "2026-01-02T03:04:05Z",
      head: { ref: run.branch, sha: commit },
    });
    t.onOrigin("branch", "--move", run.branch, "gone");
    t.onOrigin("update-ref", "refs/pull/100/head", commit);
    again = await deploy(run);
  });
  const result = await t.start(flow);
  expect(again.summary).toContain("is already merged");
  expect(result).toEnd("escalated");
  expect(result.reason).toContain("merged without the latest commit");
  expect(t.onOrigin("branch", "--list", result.branch)).toBe("");
  expect(t.delivered(result, "fees.txt")).toBe("7\n");
});

test("leaves someone else's commit on top alone, with no auto-merge, and merges it under a later change", async () => {
  const forge = await serveGitHub();
  const t = await arrangeDelivery(forge);
  const flow = inline(async (run) => {
    await setFee(run, 6);
    await deploy(run);
    await run.step("meanwhile", () => t.pushAsOther(run.branch, { "notes.txt": "theirs\n" }));
    await deploy(run, { autoMerge: true });
    await setFee(run, 7);
    await deploy(run);
  });
  const stopped = await t.start(flow);
  const theirs = t.onOrigin("rev-parse", stopped.branch);
  expect(t.onOrigin("log", "-1", "--format=%s", theirs)).toBe("Their change");
  expect(t.notices()).toContain("has not tested their commits");
  expect(forge.pulls[0].autoMerge).toBeUndefined();

  expect(await t.resume(stopped, {}, flow)).toEnd("succeeded");
  expect(t.onOrigin("rev-parse", `${stopped.branch}^2`)).toBe(theirs);
  expect(t.onOrigin("show", `${stopped.branch}:fees.txt`, `${stopped.branch}:notes.txt`)).toBe("7\ntheirs");
});

test("merges someone else's commit only after a resume, and pushes the merge only once it passes", async () => {
  const t = await arrangeDelivery(await serveGitHub());
  const flow = twice(({ branch }) => t.pushAsOther(branch, { "notes.txt": "broken\n", "fees.txt": "8\n" }));
  const stopped = await t.start(flow);
  const theirs = t.onOrigin("rev-parse", stopped.branch);
  expect(stopped.reason).toContain("Someone else has pushed");
  expect(t.record(stopped, "escalation.md")).toMatch(/Their change.*conflicts to resolve:\s+- fees.txt/s);

  expect(await t.resume(stopped, {}, flow)).toEnd("escalated");
  expect(t.onOrigin("rev-parse", stopped.branch)).toBe(theirs);

  put(stopped.worktree, { "notes.txt": "mended\n", "fees.txt": "7.5\n" });
  expect(await t.resume(stopped, {}, flow)).toEnd("succeeded");
  expect(t.onOrigin("rev-list", stopped.branch)).toContain(theirs);
  expect(t.onOrigin("show", `${stopped.branch}:fees.txt`)).toBe("7.5");
  expect(t.onOrigin("log", "--patch", stopped.branch)).not.toContain("<<<<<<<");
});

test("shows why the pre-push hook or origin rejects a push, and opens no pull request", async () => {
  const forge = await serveGitHub();
  const t = await arrangeDelivery(forge);
  const flow = twice(() => {});
  put(t.repo, { ".git/hooks/pre-push": "#!/bin/sh\necho Not on Fridays\nexit 1\n" });
  const result = await t.start(flow);
  expect(result).toMatchObject({ status: "failed", reason: expect.stringContaining("Not on Fridays") });

  put(t.repo, { ".git/hooks/pre-push": "#!/bin/sh\n" });
  put(t.remote, { "hooks/pre-receive": "#!/bin/sh\necho Commits must be signed >&2\nexit 1\n" });
  expect(await t.resume(result, {}, flow)).toMatchObject({
    status: "failed",
    reason: expect.stringContaining("must be signed"),
  });
  expect(forge.pulls).toEqual([]);
});

test("names an option of the wrong type, rather than ask each letter of a name for a review", async () => {
  const t = await arrangeDelivery(undefined);
  await expect(t.start(inline((run) => deploy(run, { reviewers: "ann" })))).rejects.toThrow(/deploy.*reviewers/s);
});

test("refuses to start when git may read origin but not push to it", async () => {
  const t = await arrangeDelivery(await serveGitHub());
  t.git("config", "remote.origin.pushurl", `${await serve((_, response) => response.writeHead(403).end())}/shop.git`);
  const error = await t.run({ testCommand: "true" }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toContain("origin refuses a push");
  expect(t.model.requests).toEqual([]);
});
