import { deploy } from "phasekit";
import { arrangeDelivery, setFee } from "../support/delivery.ts";
import { Reply } from "../support/forge-server.ts";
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

test("leaves someone else's commit on top alone, and asks for no auto-merge of it", async () => {
  const forge = await serveGitHub();
  const t = await arrangeDelivery(forge);
  let theirs;
  const push = ({ branch }) => {
    theirs = t.pushAsOther(branch, { "notes.txt": "theirs\n" });
  };
  const result = await t.start(twice(push, 6, { autoMerge: true }));
  expect(result).toEnd("succeeded");
  expect(t.onOrigin("rev-parse", result.branch)).toBe(theirs);
  expect(t.notices()).toContain("has not tested their commits");
  expect(forge.pulls[0].autoMerge).toBeUndefined();
});

test("shows why origin rejects a push, and opens no pull request", async () => {
  const forge = await serveGitHub();
  const t = await arrangeDelivery(forge);
  put(t.remote, { "hooks/pre-receive": "#!/bin/sh\necho Commits must be signed >&2\nexit 1\n" });
  const result = await t.start(twice(() => {}));
  expect(result).toEnd("failed");
  expect(result.reason).toContain("Commits must be signed");
  expect(forge.pulls).toEqual([]);
});
