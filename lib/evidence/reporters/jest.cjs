const { inspect } = require("node:util");
const reporting = require("./report.cjs");

const { LOAD_ERROR, OUTSIDE, failure } = reporting;
let report;

function caseOf(test, file) {
  const found = { file, name: [...test.ancestorTitles, test.title].join(" > "), line: test.location?.line };
  if (test.status !== "failed") return { ...found, status: test.status === "passed" ? "passed" : "skipped" };
  const stack = test.failureMessages.join("\n");
  const details = test.failureDetails?.[0];
  const { expected, actual } = details?.matcherResult ?? details ?? {};
  const show = (value) => (value === undefined ? value : inspect(value, { depth: 6 }));
  const message = stack.replace(/\n\s+at .*/g, "");
  // Of node:assert's errors, Jest keeps only its own wording.
  const worded = /^Expected value.*:\n +(?<expected>.*)\nReceived:\n +(?<actual>.*)/m.exec(message)?.groups;
  return { ...found, ...failure({ message, stack, expected: show(expected), actual: show(actual), ...worded }, file) };
}

module.exports = class Reporter {
  static attach() {
    reporting.hideFromChildren();
    report = reporting.openReport("jest");
    const own = process.argv.some((arg) => arg.startsWith("--reporters")) ? [] : ["--reporters=default"];
    const whole = ["--watchAll=false", "--bail=0", "--passWithNoTests"];
    reporting.setFlags([...own, `--reporters=${__filename}`, "--testLocationInResults", ...whole]);
  }

  onRunStart() {
    report.begin();
  }

  onTestResult({ context }, { testFilePath: file, testResults, testExecError, failureMessage }) {
    // One file can run in several projects, which finish in any order.
    const project = context.config.displayName?.name;
    for (const test of testResults) {
      const found = caseOf(test, file);
      report.add(project ? { ...found, name: `${project} > ${found.name}` } : found);
    }
    if (!testExecError) return;
    const kind = testResults.length ? { name: OUTSIDE } : { name: LOAD_ERROR, loadError: true };
    report.add({ file, ...kind, status: "failed", message: failureMessage || testExecError.message });
  }

  onRunComplete(_contexts, results) {
    if (!results.wasInterrupted) report.finish();
    // The coverage reporter comes after this one.
    reporting.afterExit(() => reporting.saveIstanbulCoverage(results.coverageMap));
  }
};
