import { parse } from "yaml";
import { githubAction } from "../../lib/backlog/github-action.ts";
import { answerIn } from "../../lib/backlog/thread.ts";
import { watch } from "../../lib/backlog/watch.ts";
import { loadDefinition } from "../../lib/cli/backlog.ts";
import { Reply } from "../support/forge-server.ts";
import { serveGitHub } from "../support/github.ts";
import { done } from "../support/shop.ts";
import { arrangeBacklog, startWorker, until } from "./backlog.ts";
import { serveRedis, testWithRedis } from "./servers.ts";

const label = "phasekit";

/** Issues from 1 up, each with the label. */
async function arrangeWatch(titles, more = {}) {
  const forge = await serveGitHub({ issues: Object.fromEntries(titles.map((title, index) => [index + 1, { title }])) });
  for (const index of titles.keys()) forge.label(index + 1, label);
  const t = await arrangeBacklog({ forge, ...more });
  const warnings = [];
  const host = { load: loadDefinition, observer: { notice: (text) => warnings.push(text) } };
  const usual = { repo: t.repo, env: t.env, workflow: "short", label, interval: 0.05, concurrency: 2, once: true };
  return {
    ...{ ...t, warnings },
    watch: (options = {}) => watch({ ...usual, ...t.settings, flags: { dryRun: true }, ...options }, host),
    told: (issue) =>
      forge.comments.filter((c) => c.issue === issue && c.user.login === "robot").map(({ body }) => body),
  };
}

test("starts each issue once, across two watchers and restarts, and only for a label from a writer", async () => {
  const t = await arrangeWatch(["One", "Two", "Three"]);
  t.forge.label(3, label, "passer-by");
  const other = t.machine("other");
  expect(await Promise.all([t.watch(), t.watch(), t.watch(other)])).toEqual([true, true, true]);
  await t.watch();
  await t.watch({ ...t.machine("new"), name: "new" });

  expect(
    t.model
      .of("second")
      .map(({ text }) => /Do this: (\w+)/.exec(text)[1])
      .sort(),
  ).toEqual(["One", "Two"]);
  expect([1, 2, 3].map(t.told)).toEqual([[expect.stringContaining("**succeeded**")], [expect.any(String)], []]);
  expect(t.warnings).toContain("Issue 3 is left alone: passer-by, who set its label, has no write access.");
});

test("outlasts a forge that is down at the start and when there is an outcome to tell, and retries a failure", async () => {
  const second = [{ fault: 401 }, () => t.forge.refuse(/POST .*comments/, new Reply(502), 12) && done()];
  const t = await arrangeWatch(["One"], { script: { second } });
  t.forge.refuse(/./, new Reply(503), 17);
  const stop = new AbortController();
  const watching = t.watch({ once: false, signal: stop.signal });
  await until(() => t.told(1).length);
  stop.abort();
  await watching;
  expect([t.told(1), t.model.requests.length]).toEqual([[expect.stringContaining("**succeeded**")], 4]);
});

test("as the action runs it, on a new machine each time, a writer's reply answers one stop and no other", async () => {
  const t = await arrangeWatch(["A risky change, approved twice", "Another"]);
  const { run } = parse(githubAction().text).jobs.run.steps.at(-1);
  const words = run.replace('"$ISSUE"', "1").replace("require", "auto").split(" ").slice(1);
  const shop = ["--workflow", "short", "--test-command", "true"];
  const { repo, env } = t.machine("first");
  expect((await t.spawn("lib/cli/bin.ts", [...words, ...shop, "--repo", repo], { env })).exitCode).toBe(0);
  expect([t.told(1), t.told(2)]).toEqual([[expect.stringMatching(/\*\*waiting\*\*.*Done\..*\/phasekit approve/s)], []]);

  let machines = 0;
  const reply = (by, text) => {
    t.forge.say(1, by, text);
    return t.watch({
      ...t.machine(`job ${++machines}`),
      issue: 1,
      name: "github-action",
      stateRemote: "origin",
      flags: {},
    });
  };
  await reply("passer-by", "/phasekit approve");
  expect(t.told(1)).toHaveLength(1);
  await reply("maintainer", "/phasekit approve");
  await reply("maintainer", "Let me look at the diff first.");
  expect([t.told(1).length, t.told(1)[1], t.forge.pulls]).toEqual([
    2,
    expect.stringContaining("diff needs approval"),
    [],
  ]);
  await reply("maintainer", "/phasekit approve Mind $(the) `rates`");
  expect(t.told(1).slice(2)).toEqual([expect.stringContaining(`Pull request: ${t.forge.pulls[0].html_url}`)]);
  expect(t.model.requests.map(({ agent }) => agent)).toEqual(["first", "first", "second"]);
  expect(t.model.of("second")[0].text).toContain("Mind $(the) `rates`");
});

testWithRedis("enqueues an issue once, and passes a reply on to a worker", async () => {
  const [queue, t] = await Promise.all([serveRedis(), arrangeWatch(["It gets stuck"])]);
  await startWorker(queue, t.machine("worker"));
  await t.watch({ queue });
  t.forge.say(1, "maintainer", "/phasekit reject");
  await t.watch({ queue });
  expect(t.told(1)).toEqual([expect.stringContaining("**escalated**"), expect.stringContaining("**closed**")]);
  expect(t.model.of("first")).toHaveLength(2);
});

test("the action's scripts hold no expression, and its token does not stay in the checkout", () => {
  const { steps } = parse(githubAction().text).jobs.run;
  expect(steps.filter(({ run }) => run?.includes("${{"))).toEqual([]);
  expect(JSON.stringify(steps).match(/github\.event[\w.]*/g)).toEqual(["github.event.issue.number"]);
  expect(steps[0].with["persist-credentials"]).toBe(false);
});

test("a reply is an answer only when it starts with a command", () => {
  expect(answerIn("/phasekit resume\r\nUse cents.\nAlways.\n")).toEqual({ note: "Use cents.\nAlways." });
  expect(answerIn(" /phasekit reject too big")).toEqual({ decision: "reject", note: "too big" });
  for (const text of ["> /phasekit approve", "Do not /phasekit approve", "/phasekit approved", "/phasekit"])
    expect(answerIn(text)).toBeUndefined();
});
