// What the tests of batches, workers and watchers share.
import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connectQueue } from "../../lib/backlog/queue.ts";
import { work } from "../../lib/backlog/worker.ts";
import { loadDefinition } from "../../lib/cli/backlog.ts";
import { openRepository } from "../../lib/workspace/repository.ts";
import batch from "../../workflows/batch.ts";
import { afterTest } from "../support/scratch.ts";
import { done, write } from "../support/shop.ts";
import { arrange } from "../support/world.ts";

export const SHORT = fs.readFileSync(new URL("fixtures/short.ts", import.meta.url), "utf8");

export const requests = (count) => Array.from({ length: count }, (_, index) => ({ request: `Task ${index + 1}` }));

/** Writes the request into a file, so that a branch shows which task it is for. */
export const scribe = ({ text, turn }) =>
  turn ? done() : write("task.txt", /Do this: (.*)/.exec(text)?.[1] ?? "no request");

export async function until(condition) {
  const over = new AbortController();
  afterTest(() => over.abort());
  while (!(await condition())) await sleep(20, undefined, { signal: over.signal });
}

/** A repository whose layer has the workflow `short`. */
export async function arrangeBacklog({ script = {}, files = {}, ...more } = {}) {
  const t = await arrange({
    project: {
      "README.md": "# shop\n",
      "agentic-layer/workflows/short.ts": SHORT,
      "package.json": '{"type":"module"}',
    },
    script: { first: [scribe], second: [done()], ...script },
    ...{ files, ...more },
  });
  const settings = { testCommand: "true", setupCommand: "", sandbox: "off", forge: t.forge?.name };
  return {
    ...t,
    settings,
    batch: (options) => batch({ repo: t.repo, env: t.env, workflow: "short", ...settings, ...options }),
    resumeBatch: ({ id }, options = {}) => batch({ env: t.env, resume: id, ...options }),
    /** Another machine: its own clone and its own state folder. */
    machine(name) {
      const repo = path.join(t.root, name, "clone");
      t.git("clone", "--quiet", "--no-local", "--single-branch", t.remote, repo);
      return { repo, env: { ...t.env, PHASEKIT_HOME: path.join(t.root, name, "state") } };
    },
    asked: (agent, run) => t.model.of(agent).filter((request) => request.run === run).length,
  };
}

export const statuses = ({ runs }) => runs.map(({ status }) => status);

/** A worker in this process, on a `machine`. */
export async function startWorker(queue, { repo, env }, plan = {}) {
  const halt = new AbortController();
  const connection = await connectQueue(queue, await openRepository(repo, env), env);
  const ended = [];
  const site = { repo, env, signal: halt.signal, observer: { ended: (result) => ended.push(result) } };
  const working = work({
    connection,
    site,
    concurrency: 1,
    lockMs: 60_000,
    options: { sandbox: "off" },
    load: loadDefinition,
    ...plan,
  });
  const stop = async () => {
    halt.abort();
    await working;
    await connection.close();
  };
  afterTest(stop);
  return { connection, ended, stop };
}
