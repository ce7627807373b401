// `npm run bench`: prints the tables of docs/performance.md. `--small` only checks that it works.
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { parseArgs } from "node:util";
import { table } from "../../lib/base/markdown.ts";
import { call } from "../../lib/testing/script.ts";
import { readReports } from "./reports.ts";
import { median } from "./session.ts";
import { BIN, makeProject, phasekitTurns, piTurns, REQUEST, runOneAgent, runPhasekit } from "./subjects.ts";

const FULL = { repeats: 5, calls: 40, files: 5000, runs: 100, megabytes: 700, tests: 50_000 };
const SMALL = { repeats: 1, calls: 4, files: 20, runs: 3, megabytes: 5, tests: 500 };
const PARTS = { peer, growth, extremes };

const { values, positionals } = parseArgs({
  options: { small: { type: "boolean" }, isolated: { type: "boolean" } },
  allowPositionals: true,
});
const size = values.small ? SMALL : FULL;
const pi = process.env.BENCH_PI;

const figure = (value, unit, digits = 0) => (value === undefined ? "not run" : `${value.toFixed(digits)} ${unit}`);
const verdict = (met) => (met ? "met" : "missed");

/** Runs the tasks in turn, again and again, so that a change in the machine's load falls on all alike. */
async function sample(...tasks) {
  const samples = tasks.map(() => []);
  for (let round = 0; round < size.repeats; round++)
    for (const [index, task] of tasks.entries()) samples[index].push(await task());
  return samples.map((taken) => (pick) => (taken[0] ? median(taken.map(pick)) : undefined));
}

async function peer(root) {
  const project = makeProject(root, 200);
  const [ours, sdlc, theirs] = await sample(
    () => phasekitTurns(project, size.calls),
    () => runPhasekit(project, "sdlc", []),
    () => pi && piTurns(pi, project, size.calls),
  );
  const compared = (name, subject, field, unit, target, meets) => {
    const [a, b] = [subject, theirs].map((of) => of((taken) => taken[field]));
    const result = b ? `${verdict(meets(a / b))} (${(a / b).toFixed(2)} of pi's)` : "";
    return [name, figure(a, unit, Number(a < 100)), figure(b, unit, Number(b < 100)), target, result];
  };
  const kilobytes = ({ first }) => (Buffer.byteLength(first) - REQUEST.length) / 1000;
  const extending = (of) =>
    figure(
      of((taken) => taken.extending),
      `of ${size.calls}`,
    );
  const rows = [
    compared("harness time a turn", ours, "turnMs", "ms", "at most 2/3 of pi's", (ratio) => ratio <= 2 / 3),
    compared("command to first request", sdlc, "startMs", "ms", "at most 1/3 of pi's", (ratio) => ratio <= 1 / 3),
    compared("peak memory", ours, "peakMiB", "MiB", "below pi's", (ratio) => ratio < 1),
    [
      "first request, less the user's text",
      ...[sdlc, theirs].map((of) => figure(of(kilobytes), "KB", 1)),
      "at most 6.5 KB",
      verdict(sdlc(kilobytes) <= 6.5),
    ],
    [
      "requests that extend the one before",
      ...[ours, theirs].map(extending),
      "all",
      verdict(ours((taken) => taken.extending) === size.calls),
    ],
  ];
  return table(["", "phasekit", "pi", "target", "result"], rows);
}

async function growth(root) {
  const rows = [];
  const tenfold = async (name, count, prepare) => {
    const tasks = [await prepare(count), await prepare(count * 10)];
    const [few, many] = (await sample(...tasks)).map((of) => of(({ totalMs }) => totalMs));
    const factor = `${verdict(many <= few * 10)} (${(many / few).toFixed(1)} times)`;
    rows.push([`${name}: ${count} and ${count * 10}`, figure(few, "ms"), figure(many, "ms"), factor]);
  };
  const project = makeProject(root, 200);
  await tenfold("turns", size.calls, (calls) => () => phasekitTurns(project, calls));
  await tenfold("files", size.files, (files) => {
    const large = makeProject(root, files);
    return () => phasekitTurns(large, size.calls);
  });
  for (const command of ["runs", "stats"]) {
    await tenfold(`stored runs, \`phasekit ${command}\``, size.runs, async (runs) => {
      const env = await storeRuns(root, runs);
      return () => {
        const started = performance.now();
        execFileSync(process.execPath, [BIN, command], { env, stdio: "ignore" });
        return { totalMs: performance.now() - started };
      };
    });
  }
  return table(["whole command", "small", "ten times", "no worse than linear"], rows);
}

/** One real run, stored `count` times. Returns the environment that sees them. */
async function storeRuns(root, count) {
  const project = makeProject(root, 2);
  await phasekitTurns(project, size.calls);
  const runs = path.join(project.env.PHASEKIT_HOME, "runs");
  const [id] = fs.readdirSync(runs);
  for (let n = 1; n < count; n++)
    fs.cpSync(path.join(runs, id), path.join(runs, `copy-${n}`), { recursive: true, preserveTimestamps: true });
  return project.env;
}

async function extremes(root) {
  const project = makeProject(root, 2);
  const print = (bytes) => async () => {
    const command = `yes 'a line of output' | head -c ${bytes}; exit 3`;
    const taken = await runOneAgent(project, [call("shell", { command })]);
    if (!taken.lastResult.includes("exit code 3")) throw new Error("The command's exit code did not reach the model.");
    return taken;
  };
  const [quiet, flood] = (await sample(print(10), print(size.megabytes * 1e6))).map((of) =>
    of(({ peakMiB }) => peakMiB),
  );
  const added = ((flood - quiet) * 2 ** 20) / 1e6;
  const name = `memory added when a command prints ${size.megabytes} MB`;
  const rows = [[name, figure(added, "MB"), `under 100 MB: ${verdict(added < 100)}`]];
  const [reports] = await sample(() => readReports(size.tests));
  for (const [index, { format }] of (await readReports(1)).entries()) {
    const ms = reports((times) => times[index].ms);
    rows.push([`reading ${size.tests} tests: ${format}`, figure(ms, "ms"), `under 2 s: ${verdict(ms < 2000)}`]);
  }
  return table(["", "measured", "target"], rows);
}

async function main() {
  const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown) throw new Error(`There is no part "${unknown}". Name any of ${Object.keys(PARTS).join(", ")}.`);
  const cpus = os.cpus();
  const memory = `${(os.totalmem() / 2 ** 30).toFixed(0)} GiB`;
  console.log(`${cpus.length} cores of ${cpus[0].model}, ${memory}, Node ${process.version}.`);
  console.log(`Load at the start: ${os.loadavg()[0].toFixed(2)}. Median of ${size.repeats}.`);
  if (!pi) console.log("Set BENCH_PI to the path of pi's command to compare with it.");
  const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "phasekit-bench-")));
  try {
    for (const name of positionals.length ? positionals : Object.keys(PARTS))
      console.log(`\n${await PARTS[name](root)}`);
  } finally {
    fs.rmSync(root, { recursive: true, force: true });
  }
}

if (values.isolated) await main();
else {
  // In a network namespace with only loopback, nothing that is measured can reach out.
  const again = [process.execPath, ...process.execArgv, ...process.argv.slice(1), "--isolated"];
  const isolate = ["--die-with-parent", "--dev-bind", "/", "/", "--unshare-net", "--"];
  const { status, error } = spawnSync("bwrap", [...isolate, ...again], { stdio: "inherit" });
  if (error) console.error(`The benchmark needs Linux with bubblewrap: ${error.message}`);
  process.exitCode = status ?? 1;
}
