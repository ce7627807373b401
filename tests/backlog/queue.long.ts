import fs from "node:fs";
import path from "node:path";
import { Redis } from "ioredis";
import { queuePause } from "../../lib/backlog/ledger.ts";
import { queueRunner } from "../../lib/backlog/queue-runner.ts";
import { loadDefinition } from "../../lib/cli/backlog.ts";
import { openRepository } from "../../lib/workspace/repository.ts";
import { serveGitHub } from "../support/github.ts";
import { afterTest } from "../support/scratch.ts";
import { done } from "../support/shop.ts";
import { arrangeBacklog, requests, startWorker, statuses, until } from "./backlog.ts";
import { freePort, PASSWORD, servePostgres, serveRedis, testWithPostgres, testWithRedis } from "./servers.ts";

const dry = { flags: { dryRun: true } };
const withForge = async (more = {}) => arrangeBacklog({ forge: await serveGitHub(), ...more });

testWithPostgres("two worker processes drain 20 jobs while one is killed in mid-run", async () => {
  const cut = [];
  const second = async ({ run }) => {
    if (!cut.length && fs.existsSync(path.join(doomed.env.PHASEKIT_HOME, "runs", run))) {
      cut.push(run);
      victim.kill("SIGKILL");
      await victim;
    }
    return done();
  };
  const [queue, t] = await Promise.all([servePostgres(), withForge({ script: { second: [second] } })]);
  const start = ({ repo, env }, ...args) =>
    t.spawn("lib/cli/bin.ts", ["worker", "--queue", "env:QUEUE", "--repo", repo, "--sandbox", "off", ...args], {
      env: { ...env, QUEUE: queue },
    });
  const doomed = t.machine("doomed");
  const victim = start(doomed, "--lock-seconds", "10");
  const sent = t.batch({ tasks: requests(20), queue });
  await until(() => t.model.requests.length);
  const survivor = start(t.machine("survivor"), "--concurrency", "4");

  const { runs } = await sent;

  expect(runs.map(({ reason }) => reason).filter(Boolean)).toEqual([]);
  expect(t.forge.pulls.map(({ head }) => head.ref).sort()).toEqual(runs.map(({ branch }) => branch).sort());
  expect(t.forge.requests.filter(({ route }) => route === "POST /pulls")).toHaveLength(20);
  expect(runs.map(({ branch }) => t.git("-C", t.remote, "show", `${branch}:task.txt`))).toEqual(
    requests(20).map(({ request }) => request),
  );
  // Only the request that was under way at the kill is made again.
  expect(cut).toHaveLength(1);
  for (const { id } of runs) expect([t.asked("first", id), t.asked("second", id)]).toEqual([2, id === cut[0] ? 2 : 1]);
  survivor.kill("SIGTERM");
  const { exitCode, stderr } = await survivor;
  expect([exitCode, stderr.includes(PASSWORD), /Warning.*(queue|lock)/.test(stderr)]).toEqual([0, false, false]);
});

for (const [name, testWith, serve] of [
  ["Redis", testWithRedis, serveRedis],
  ["PostgreSQL", testWithPostgres, servePostgres],
]) {
  testWith(`with ${name}, workers retry a failure, and share the budget and a rate limit`, async () => {
    const paid = { ...done(), usage: { input: 1000, output: 0 } };
    const [queue, t] = await Promise.all([
      serve(),
      withForge({ script: { first: [{ fault: 401 }, paid], second: [paid] } }),
    ]);
    const one = await startWorker(queue, t.machine("one"));
    const first = await t.batch({ tasks: requests(1), queue, maxTokens: 1000, ...dry });
    expect(first.runs).toMatchObject([
      { status: "escalated", reason: expect.stringContaining("The batch has used 1,000") },
    ]);

    // This worker has seen none of it.
    const two = await startWorker(queue, t.machine("two"));
    const { signal } = new AbortController();
    const limitedAt = Date.now();
    queuePause(one.connection, signal).rateLimited(1500);
    await until(async () => (await two.connection.ledger.getRateLimitTtl(1)) > 0);
    await queuePause(two.connection, signal).beforeRequest();
    expect(Date.now() - limitedAt).toBeGreaterThanOrEqual(1490);
    await one.stop();

    await expect(t.resumeBatch(first)).rejects.toThrow("Pass --queue again");
    expect(statuses(await t.resumeBatch(first, { queue }))).toEqual(["escalated"]);
    const raised = await t.resumeBatch(first, { queue, maxTokens: 5000 });
    expect([raised.status, raised.usage.inputTokens, t.model.requests.length]).toEqual(["succeeded", 2000, 3]);
  });
}

testWithRedis("a worker that is stopped hands its job on, and one that has lost it pushes nothing", async () => {
  let release = false;
  const held = () => until(() => release).then(() => done());
  const [queue, t] = await Promise.all([serveRedis(), withForge({ script: { second: [held] } })]);
  const sent = t.batch({ tasks: requests(1), queue });
  const stopped = await startWorker(queue, t.machine("stopped"));
  await until(() => t.model.of("second").length === 1);
  await stopped.stop();

  const loser = await startWorker(queue, t.machine("loser"));
  await until(() => t.model.of("second").length === 2);
  const [job] = await loser.connection.jobs.getActive();
  const redis = new Redis(queue);
  afterTest(() => redis.disconnect());
  await redis.del(`${loser.connection.jobs.toKey(job.id)}:lock`);
  await loser.connection.jobs.pause();
  const before = t.git("-C", t.remote, "for-each-ref");
  release = true;
  await until(() => loser.ended.length);
  expect(loser.ended).toMatchObject([{ status: "interrupted", reason: "This worker has lost the job." }]);
  expect([t.git("-C", t.remote, "for-each-ref"), t.forge.pulls]).toEqual([before, []]);

  await loser.stop();
  // A short lock makes it look for stalled jobs sooner.
  const heir = await startWorker(queue, t.machine("heir"), { lockMs: 2000 });
  await heir.connection.jobs.resume();
  expect((await sent).status).toBe("succeeded");
  expect([t.model.of("first").length, t.forge.pulls.length]).toEqual([2, 1]);
});

testWithRedis("jobs hold no secret and no path of this machine, and outlast the command that sent them", async () => {
  const [queue, t] = await Promise.all([serveRedis(), withForge({ files: { "ours/constraints.md": "Be brief." } })]);
  const tasks = [{ request: `It printed ${t.env.GITHUB_TOKEN}` }];
  await expect(t.batch({ tasks, queue, notify: [`${t.forge.address}/hook`] })).rejects.toThrow("env:NAME");
  await expect(t.batch({ tasks, queue, testCommand: `DB=${queue} make` })).rejects.toThrow("URL with a password");
  await expect(t.batch({ tasks, queue, layer: t.root, workflow: "sdlc" })).rejects.toThrow("outside the repository");

  const idle = await startWorker(queue, t.machine("idle"));
  await idle.connection.jobs.pause();
  const stop = new AbortController();
  const options = { workflow: "sdlc", layer: path.join(t.repo, "ours"), passEnv: ["GITHUB_TOKEN"] };
  const sent = t.batch({ tasks, queue, signal: stop.signal, ...options });
  await until(() => idle.connection.jobs.count());
  stop.abort();
  const { id, status } = await sent;
  const [{ data }] = await idle.connection.jobs.getWaiting();
  expect([status, data.workflow, data.settings.layer]).toEqual(["interrupted", "sdlc", "ours"]);
  for (const secret of [t.env.GITHUB_TOKEN, "GITHUB_TOKEN", t.root]) expect(JSON.stringify(data)).not.toContain(secret);
  expect(fs.readFileSync(path.join(t.env.PHASEKIT_HOME, "batches", id, "batch.json"), "utf8")).not.toContain(PASSWORD);
  await expect(t.batch({ tasks, queue: queue.replace(PASSWORD, "wrong") })).rejects.toThrow("WRONGPASS");
});

testWithRedis("a run whose id is all digits goes through the queue", async () => {
  const [queue, t] = await Promise.all([serveRedis(), withForge()]);
  await startWorker(queue, t.machine("worker"));
  const { repo, env, settings } = t;
  const site = { repo, env, signal: new AbortController().signal, observer: {} };
  const [definition, repository] = [await loadDefinition("short", repo, settings), await openRepository(repo, env)];
  const runner = await queueRunner({ definition, repository, site, settings }, queue);
  afterTest(() => runner.close());
  const { result } = await runner.run({ id: "16963510", task: { request: "Task" }, settings, retry: false });
  expect([result.id, result.status, result.reason]).toEqual(["16963510", "succeeded", undefined]);
});

test("names an unreachable queue without its password", async () => {
  const t = await arrangeBacklog();
  const server = `127.0.0.1:${await freePort()}`;
  for (const scheme of ["redis", "postgres"]) {
    const error = await t.batch({ tasks: requests(1), queue: `${scheme}://me:${PASSWORD}@${server}` }).catch((e) => e);
    expect(error.message).toMatch(new RegExp(`^Cannot use the queue at ${scheme}://${server}: .*ECONNREFUSED`));
    expect(error.message).not.toContain(PASSWORD);
  }
  await expect(t.batch({ tasks: requests(1), queue: `amqp://${server}` })).rejects.toThrow("postgres:// or redis://");
});
