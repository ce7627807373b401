// Prints the throughput table of docs/scale.md, from the built package. `--small` only checks that it works.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { text } from "node:stream/consumers";
import { parseArgs } from "node:util";
import { scriptedModel } from "phasekit/testing";
import { table } from "../../lib/base/markdown.ts";
import { put } from "../support/scratch.ts";
import { HAPPY, REQUEST, RIGHT, SHOP, SOURCE } from "../support/shop.ts";
import { BIN } from "./subjects.ts";

const { small } = parseArgs({ options: { small: { type: "boolean" } } }).values;
/** The mean time of an answer, the reads that each agent makes first, and the runs for each place of concurrency. */
const { levels, delayMs, reads, waves } = small
  ? { levels: [1, 2], delayMs: 50, reads: 1, waves: 1 }
  : { levels: [1, 10, 50], delayMs: 3000, reads: 3, waves: 2 };

/** Each answer takes from half to one and a half times the mean, so that the runs do not move in step. */
function slowScript() {
  const slow = (reply) => () => ({ ...reply, delayMs: delayMs * (0.5 + Math.random()) });
  const looks = Object.keys(SHOP).map((file) => ({ calls: [{ name: "read", input: { path: file } }] }));
  const entries = Object.entries(HAPPY).map(([agent, replies]) => [
    agent,
    [...looks.slice(0, reads), ...replies].map(slow),
  ]);
  return Object.fromEntries(entries);
}

/** The peak memory and the CPU time of a process, as last seen before it ends. */
function meter(pid) {
  const seen = { peakMiB: 0, ownSeconds: 0 };
  const look = () => {
    try {
      const [user, system] = fs
        .readFileSync(`/proc/${pid}/stat`, "utf8")
        .split(") ")[1]
        .split(" ")
        .slice(11)
        .map(Number);
      const peakMiB = Number(/VmHWM:\s+(\d+)/.exec(fs.readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
      Object.assign(seen, { peakMiB, ownSeconds: (user + system) / 100 });
    } catch {
      clearInterval(timer);
    }
  };
  const timer = setInterval(look, 50);
  return seen;
}

/** The CPU time of the whole machine. It includes git, the project's tests and the scripted model. */
function busySeconds() {
  return os.cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys, 0) / 1000;
}

async function measure(root, concurrency) {
  const count = concurrency * waves;
  const [repo, tasks] = [path.join(root, "repo"), path.join(root, "tasks.jsonl")];
  const model = await scriptedModel(slowScript());
  const env = { PATH: process.env.PATH, HOME: root, PHASEKIT_HOME: path.join(root, "state"), ...model.env };
  const git = (...args) => execFileSync("git", args, { cwd: repo, env, encoding: "utf8", stdio: "pipe" });
  put(repo, SHOP);
  put(root, {
    ".gitconfig": "[user]\nname = Bench\nemail = bench@example.invalid\n",
    "tasks.jsonl": `${JSON.stringify({ request: REQUEST })}\n`.repeat(count),
  });
  git("init", "-b", "main");
  git("add", "--all");
  git("commit", "-m", "Start");

  const flags = [
    "--tasks",
    tasks,
    "--concurrency",
    `${concurrency}`,
    "--test-command",
    "node --test",
    "--setup-command",
    "",
  ];
  const [started, busyBefore] = [performance.now(), busySeconds()];
  const child = spawn(process.execPath, [BIN, "run", "batch", ...flags, "--sandbox", "require", "--json"], {
    cwd: repo,
    env,
  });
  const used = meter(child.pid);
  const [stdout, stderr, [exitCode]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
  const [seconds, busy] = [(performance.now() - started) / 1000, busySeconds() - busyBefore];
  await model.close();
  if (exitCode !== 0) throw new Error(`The batch exited with ${exitCode}:\n${stderr.slice(-3000)}`);
  const { runs, usage } = JSON.parse(stdout);
  if (runs.some(({ branch }) => git("show", `${branch}:${SOURCE}`) !== RIGHT)) throw new Error("A branch is wrong.");
  return { concurrency, count, seconds, busy, requests: usage.requests / count, ...used };
}

const measured = [];
for (const concurrency of levels) {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), "phasekit-bench-"));
  measured.push(await measure(root, concurrency).finally(() => fs.rmSync(root, { recursive: true, force: true })));
}
const [alone] = measured;
const rows = measured.map(({ concurrency, count, seconds, busy, peakMiB, ownSeconds }) => [
  `${concurrency}`,
  `${count}`,
  `${seconds.toFixed(0)} s`,
  ((count / seconds) * 3600).toFixed(0),
  `${peakMiB.toFixed(0)} MiB`,
  concurrency > 1 ? `${((peakMiB - alone.peakMiB) / (concurrency - 1)).toFixed(1)} MiB` : "",
  `${(busy / count).toFixed(1)} s`,
  `${(ownSeconds / count).toFixed(1)} s`,
]);
const head = [
  "concurrency",
  "runs",
  "time",
  "runs an hour",
  "peak memory",
  "for each further run",
  "CPU a run",
  "of that, phasekit",
];
console.log(table(head, rows));
console.log(
  `\n${alone.requests} requests a run, ${delayMs} ms each on average. Node ${process.version}, ${os.availableParallelism()} cores.`,
);
