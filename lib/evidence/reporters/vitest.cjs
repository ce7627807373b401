const fs = require("node:fs");
const path = require("node:path");
const reporting = require("./report.cjs");

const { LOAD_ERROR, OUTSIDE, failure } = reporting;
const STATUSES = { pass: "passed", skip: "skipped", todo: "skipped" };
let report;

/** Adds the tests under `task`. Returns false when one of them never got a result. */
function addTests(task, file, titles) {
  const { state, errors = [] } = task.result ?? {};
  if (task.tasks) {
    const kind = task.filepath && !task.tasks.length ? { name: LOAD_ERROR, loadError: true } : { name: OUTSIDE };
    if (errors.length) report.add({ file, ...kind, ...failure(errors[0], file) });
    const results = task.tasks.map((child) => addTests(child, file, [...titles, child.name]));
    return errors.length > 0 || results.every(Boolean);
  }
  const found = { file, name: titles.join(" > "), line: task.location?.line };
  const status = STATUSES[state] ?? STATUSES[task.mode];
  if (state === "fail") report.add({ ...found, ...failure(errors[0], file) });
  else report.add({ ...found, status: status ?? "skipped" });
  return state === "fail" || status !== undefined;
}

module.exports = class Reporter {
  #ended = false;

  static attach(script) {
    reporting.hideFromChildren();
    report = reporting.openReport("vitest");
    // Vitest would compile a CommonJS reporter anew, as a module with a state of its own.
    const entry = path.join(__dirname, "vitest.mjs");
    const loader = `import { createRequire } from "node:module";
export default createRequire(import.meta.url)("./vitest.cjs");`;
    fs.writeFileSync(`${entry}.${process.pid}`, loader);
    fs.renameSync(`${entry}.${process.pid}`, entry);
    if (/^(watch|dev)$/.test(process.argv[2])) process.argv[2] = "run";
    const major = Number.parseInt(require(path.join(script, "../package.json")).version, 10);
    const wanted = ["--run", "--passWithNoTests", ...(major >= 3 ? ["--includeTaskLocation"] : [])];
    const own = process.argv.some((arg) => arg.startsWith("--reporter")) ? [] : ["--reporter=default"];
    const missing = wanted.filter((flag) => !process.argv.some((arg) => arg.startsWith(flag)));
    reporting.setFlags([...own, `--reporter=${entry}`, "--bail=0", ...missing]);
  }

  onInit() {
    report.begin();
  }

  onCoverage(map) {
    reporting.saveIstanbulCoverage(map);
  }

  /** Version 3 and later. */
  onTestRunEnd(modules, errors) {
    const files = modules.map(({ task }) => task);
    this.onFinished(files, errors);
  }

  /** Version 3 and earlier. */
  onFinished(files = [], errors = []) {
    if (this.#ended) return;
    this.#ended = true;
    const results = files.map((file) => addTests(file, file.filepath, file.projectName ? [file.projectName] : []));
    for (const error of errors) report.add({ file: error?.VITEST_TEST_PATH, name: OUTSIDE, ...failure(error) });
    if (results.every(Boolean)) report.finish();
  }
};
