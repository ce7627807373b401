// The files in this folder run inside a project's test command, so they are plain scripts with no dependencies.
// They are copied to a scratch folder for each run of a suite, and leave their reports beside them.
const { writeFileSync, rmSync } = require("node:fs");
const path = require("node:path");
const { inspect } = require("node:util");

const LOAD_ERROR = "(load error)";
const OUTSIDE = "(outside any test)";
// Taken now, since tests replace clocks.
const started = Date.now();

/** A path for this process's report of one kind. Names sort in the order that runners started. */
const reportPath = (extension) => path.join(__dirname, "reports", `${started}-${process.pid}.${extension}`);

/** Takes back what was added to the environment, so that runners started by tests stay out of the report. */
function hideFromChildren() {
  for (const [name, added] of Object.entries(require("./added.json"))) {
    // With its separator: an empty entry on PATH would mean the current folder.
    const without = process.env[name]?.replace(`${added}:`, "").replace(added, "");
    const rest = without?.replace(/^[: ]+|[: ]+$/g, "");
    if (rest) process.env[name] = rest;
    else delete process.env[name];
  }
}

/** Calls `listener` after every other exit listener, since runners set their exit code in one. */
function afterExit(listener) {
  const emit = process.emit;
  process.emit = function (event, ...args) {
    const result = emit.call(this, event, ...args);
    if (event === "exit") listener(Number(process.exitCode ?? args[0] ?? 0));
    return result;
  };
}

/** Starts a report. It stays unfinished unless `finish` is called, however the process ends. */
function openReport(runner) {
  const file = reportPath(`${runner}.json`);
  const state = { tests: [], finished: false };
  const save = () => writeFileSync(file, JSON.stringify(state));
  let began = false;
  save();
  afterExit((exitCode) => {
    state.exitCode = exitCode;
    // Such as `jest --clearCache`, which was never going to run tests.
    if (!began && exitCode === 0) rmSync(file, { force: true });
    else save();
  });
  return {
    begin() {
      began = true;
    },
    add: (test) => state.tests.push(test),
    finish() {
      began = true;
      state.finished = true;
      save();
    },
  };
}

const show = (value) => (typeof value === "string" ? value : inspect(value, { depth: 6 }));

/** The fields of a failed test. Its line is the first one of `file` in the stack. */
function failure(error, file) {
  const stack = typeof error?.stack === "string" ? error.stack : "";
  const said = typeof error?.message === "string" ? error.message : show(error);
  const frames = stack.split("\n").filter((line) => /^\s+at /.test(line) && !/node_modules|node:/.test(line));
  const place = file && frames.find((frame) => frame.includes(`/${path.basename(file)}:`));
  const compared = error?.expected !== undefined || error?.actual !== undefined;
  return {
    status: "failed",
    message: [said, ...frames.filter((frame) => !said.includes(frame)).slice(0, 5)].join("\n"),
    ...(place && { line: Number(/:(\d+)(:\d+)?\)?$/.exec(place)?.[1]) || undefined }),
    ...(compared && { expected: show(error.expected), actual: show(error.actual) }),
  };
}

/** Saves coverage that the runner measured anyway. `files` is pairs of a path and its `[line, count]` pairs. */
function saveCoverage(files) {
  const record = ([file, lines]) => `SF:${file}\n${lines.map((pair) => `DA:${pair}\n`).join("")}end_of_record\n`;
  writeFileSync(reportPath("lcov"), files.map(record).join(""));
}

function saveIstanbulCoverage(map) {
  if (map?.files)
    saveCoverage(map.files().map((file) => [file, Object.entries(map.fileCoverageFor(file).getLineCoverage())]));
}

/** Adds flags to this process's arguments, in place of those for watching files and stopping at the first failure. */
function setFlags(flags) {
  const end = process.argv.includes("--") ? process.argv.indexOf("--") : process.argv.length;
  const unwanted = (arg) => /^(--watch|--watchAll|--bail|-b)(=|$)/.test(arg);
  const isItsValue = (arg, before) => /^(\d+|true|false)$/.test(arg) && unwanted(before) && !before.includes("=");
  const kept = process.argv.slice(0, end).filter((arg, at, all) => !unwanted(arg) && !isItsValue(arg, all[at - 1]));
  process.argv.splice(0, end, ...kept, ...flags);
}

module.exports = {
  LOAD_ERROR,
  OUTSIDE,
  reportPath,
  hideFromChildren,
  afterExit,
  openReport,
  failure,
  saveCoverage,
  saveIstanbulCoverage,
  setFlags,
};
