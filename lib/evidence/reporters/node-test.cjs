const fs = require("node:fs");
const path = require("node:path");
const { fileURLToPath } = require("node:url");
const reporting = require("./report.cjs");

const { LOAD_ERROR, OUTSIDE, failure } = reporting;
const { writeFileSync } = fs;
const STDERR_CHARS = 8000;
const notesOf = (runnerPid) => path.join(__dirname, "notes", String(runnerPid));

/** Runs in the process of each test file. Node takes a file that exits early with 0 as passed, so this keeps a note. */
function watchTestFile(file) {
  reporting.hideFromChildren();
  fs.mkdirSync(notesOf(process.ppid), { recursive: true });
  const note = path.join(notesOf(process.ppid), String(process.pid));
  writeFileSync(note, JSON.stringify({ file, early: true }));
  const exit = process.exit;
  let exited = false;
  process.exit = (...args) => {
    // The runner itself exits this way under --test-force-exit.
    exited ||= !/node:internal\/test_runner/.test(String(new Error().stack).split("\n")[2]);
    return exit.apply(process, args);
  };
  reporting.afterExit(() => {
    const uses = (name) => process.moduleLoadList.includes(`NativeModule ${name}`);
    writeFileSync(
      note,
      JSON.stringify({ file, early: exited && uses("test"), script: !uses("test") && uses("assert") }),
    );
  });
}

function readNotes() {
  const folder = notesOf(process.pid);
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return names.map((name) => JSON.parse(fs.readFileSync(path.join(folder, name), "utf8")));
}

function fileOf({ file }) {
  return file?.startsWith("file:") ? fileURLToPath(file) : file && path.resolve(file);
}

function caseOf(passed, data, titles) {
  const file = fileOf(data);
  const { error, type } = data.details;
  const failed = passed ? undefined : failure(error?.cause ?? error, file);
  if (type === "suite") {
    return passed || error?.failureType === "subtestsFailed" ? undefined : { file, name: OUTSIDE, ...failed };
  }
  const found = { file, name: [...titles.slice(0, data.nesting), data.name].join(" > "), line: data.line };
  const marked = (flag) => flag !== undefined && flag !== false;
  if (marked(data.todo) || (passed && marked(data.skip))) return { ...found, status: "skipped" };
  return { ...found, status: "passed", ...failed };
}

/** What the tests' own events leave out: files that did not load, died or exited, and plain scripts of assertions. */
function* casesOfFiles({ verdicts, stderr, withTests }) {
  const notes = new Map(readNotes().map((note) => [note.file, note]));
  for (const file of new Set([...verdicts.keys(), ...notes.keys()])) {
    const verdict = verdicts.get(file);
    if (verdict?.error) {
      const kind = withTests.has(file) ? { name: OUTSIDE } : { name: LOAD_ERROR, loadError: true };
      yield { file, ...kind, status: "failed", message: stderr.get(file) || failure(verdict.error).message };
    } else if (notes.get(file)?.early) {
      yield { file, name: OUTSIDE, status: "failed", message: "The process exited before its tests had finished." };
    } else if (verdict && notes.get(file)?.script) {
      yield { file, name: "(the file)", status: "passed" };
    }
  }
}

module.exports = async function* reporter(events) {
  if (process.execArgv.some((arg) => /test-isolation=none/.test(arg))) reporting.hideFromChildren();
  const report = reporting.openReport("node-test");
  const files = { verdicts: new Map(), stderr: new Map(), withTests: new Set() };
  const titles = [];
  for await (const { type, data } of events) {
    report.begin();
    if (type === "test:start") titles.splice(data.nesting, titles.length, data.name);
    if (type === "test:stderr") {
      const file = fileOf(data);
      files.stderr.set(file, `${files.stderr.get(file) ?? ""}${data.message}`.slice(-STDERR_CHARS));
    }
    if (type === "test:coverage") {
      const measured = data.summary.files.filter(({ lines }) => lines);
      reporting.saveCoverage(measured.map((file) => [file.path, file.lines.map(({ line, count }) => [line, count])]));
    }
    if (type !== "test:pass" && type !== "test:fail") continue;
    // A file is reported as a test of its own when it has none, or fails outside them.
    if (data.nesting === 0 && path.resolve(data.name) === fileOf(data)) {
      files.verdicts.set(fileOf(data), { error: data.details.error });
      continue;
    }
    files.withTests.add(fileOf(data));
    const found = caseOf(type === "test:pass", data, titles);
    if (found) report.add(found);
  }
  for (const found of casesOfFiles(files)) report.add(found);
  report.finish();
};

module.exports.watchTestFile = watchTestFile;
