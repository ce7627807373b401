import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { json } from "node:stream/consumers";
import { agent, escalate, z } from "phasekit";
import { serveGitHub } from "../support/github.ts";
import { arrangeQuick } from "../support/quick.ts";
import { afterTest, put } from "../support/scratch.ts";
import { coded, done, REQUEST, RIGHT, SOURCE, WRONG } from "../support/shop.ts";
import { inline } from "../support/world.ts";

const PROBLEM = { summary: "Fees <differ> & @everyone knows", details: "Closes #9 on Fridays." };
const stopping = (options) => inline((run) => escalate(run, PROBLEM, options));

async function serveWebhook(...statuses) {
  const posts = [];
  const server = http.createServer(async (request, response) => {
    posts.push(await json(request));
    response.writeHead(statuses.shift() ?? 200).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  afterTest(() => server.close().closeAllConnections());
  return { posts, url: `http://127.0.0.1:${server.address().port}/hook/T0123456` };
}

test("a note reaches the next agent, and hand edits are kept, tested and reviewed, with nothing paid for again", async () => {
  const t = await arrangeQuick({ script: { "build-code": coded(WRONG), document: [{ fault: 401 }, done()] } });
  const first = await t.run();
  const paid = t.model.requests.length;
  const askedSince = () => t.model.requests.slice(paid).map(({ agent }) => agent);
  expect(await t.resume(first, { note: "Small orders still pay 5." })).toEnd("escalated");
  expect(askedSince()).toEqual(["fix"]);
  expect(t.model.requests[paid].text).toContain("Small orders still pay 5.");

  put(first.worktree, { [SOURCE]: RIGHT });
  expect(await t.resume(first)).toEnd("failed");
  expect(askedSince()).toEqual(["fix", "review", "document"]);

  // These edits come after the review.
  put(first.worktree, { [SOURCE]: WRONG });
  expect(await t.resume(first)).toEnd("escalated");
  put(first.worktree, { [SOURCE]: `// by hand\n${RIGHT}` });
  const result = await t.resume(first);
  expect(result).toEnd("succeeded");
  expect(t.delivered(result, SOURCE)).toBe(`// by hand\n${RIGHT}`);
  expect(t.model.of("review").map(({ text }) => text.includes("// by hand"))).toEqual([false, true]);
});

test("a builder that is blocked goes to a person, with its reason", async () => {
  const t = await arrangeQuick({
    script: { "build-code": [done("Looked.", { blocked: "The rates are not in the repository." })] },
  });
  expect(await t.run()).toMatchObject({
    status: "escalated",
    reason: expect.stringContaining("The rates are not in the repository."),
  });
});

test("closing a run, by handler or by --reject, ends it for good", async () => {
  const t = await arrangeQuick();
  const closed = await t.run({}, stopping({ handler: "close" }));
  expect(t.record(closed, "escalation.md")).toContain("The run is closed");
  expect(await t.resume(closed, {}, stopping())).toEqual(closed);

  const rejected = await t.resume(await t.run({}, stopping()), { reject: true }, stopping());
  expect(await t.resume(rejected, { note: "Go on." }, stopping())).toEnd("escalated");
});

test("a fallback function takes the person's place, and the agents that it calls resume", async () => {
  const t = await arrangeQuick({ script: { one: [done()], two: [{ fault: 401 }, done()] } });
  const ask = (run, name, { details }) => agent(run, { name, prompt: details, schema: z.object({}) });
  const flow = inline((run) =>
    escalate(run, PROBLEM, { handler: (problem) => ask(run, "one", problem).then(() => ask(run, "two", problem)) }),
  );
  expect(await t.resume(await t.run({}, flow), {}, flow)).toEnd("succeeded");
  expect(t.model.requests.map(({ agent }) => agent)).toEqual(["one", "two", "two"]);
  expect(t.model.requests[0].text).toContain(PROBLEM.details);
});

test("with a time-out, a bare resume waits until the time is up, and an answer always counts", async () => {
  const t = await arrangeQuick();
  let timedOut = 0;
  const flow = (timeoutMinutes) => stopping({ timeoutMinutes, onTimeout: () => timedOut++ });
  const [ignored, answered] = [await t.run({}, flow(60)), await t.run({}, flow(60))];
  expect(await t.resume(ignored, {}, flow(60))).toEnd("escalated");
  expect(await t.resume(answered, { note: "Go on." }, flow(0))).toEnd("succeeded");
  expect(timedOut).toBe(0);
  expect(await t.resume(ignored, {}, flow(0))).toEnd("succeeded");
  expect(timedOut).toBe(1);
});

test("tells the issue and a webhook once, with the mention live and the problem's text inert", async () => {
  const hook = await serveWebhook(503);
  const forge = await serveGitHub({ issues: { 7: { title: REQUEST } } });
  const t = await arrangeQuick({ forge, env: { TEAM_WEBHOOK: hook.url } });
  const flow = stopping({ timeoutMinutes: 60, mention: "<@U1>", context: ["diff"] });
  const first = await t.run({ issue: 7, notify: ["issue", "env:TEAM_WEBHOOK"] }, flow);
  await t.resume(first, {}, flow);

  expect(hook.posts).toHaveLength(2);
  expect(hook.posts[1]).toMatchObject({
    id: first.id,
    status: "escalated",
    reason: PROBLEM.summary,
    resume: expect.stringContaining(first.id),
  });
  expect(hook.posts[1].text).toMatch(/^<@U1> .*Fees &lt;differ&gt; &amp;[\s\S]*The change so far/);
  expect(hook.posts[1].text).not.toContain("Fridays");
  expect(forge.comments).toHaveLength(1);
  expect(forge.comments[0].body).toMatch(/^<@U1> /);
  expect(forge.comments[0].body).not.toContain("@everyone");
  expect(fs.readFileSync(`${first.dir}/journal.jsonl`, "utf8")).not.toContain(hook.url);
});

test("a webhook that refuses is only a warning", async () => {
  const hook = await serveWebhook(404);
  const t = await arrangeQuick();
  expect(await t.run({ notify: [hook.url] }, stopping())).toEnd("escalated");
  expect(t.notices()).toContain("the webhook answered 404");
});
