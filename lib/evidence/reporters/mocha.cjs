const { LOAD_ERROR, OUTSIDE, failure, hideFromChildren, openReport, setFlags } = require("./report.cjs");

let report;

/** Not before tests load: the `mocha` command may only be there to start another process with Node's flags. */
function begin() {
  if (report) return;
  hideFromChildren();
  report = openReport("mocha");
  report.begin();
}

function listen(runner) {
  const identify = (test) => ({ file: test.file ?? test.parent?.file, name: test.titlePath().join(" > ") });
  runner.on("pass", (test) => report.add({ ...identify(test), status: "passed" }));
  runner.on("pending", (test) => report.add({ ...identify(test), status: "skipped" }));
  runner.on("fail", (test, error) => {
    const { file, name } = identify(test);
    const failed = failure(error, file);
    if (test.type === "test") report.add({ file, name, ...failed });
    else report.add({ file, name: OUTSIDE, ...failed, message: `${name}: ${failed.message}` });
  });
  runner.on("end", () => report.finish());
}

/** A Mocha that cannot be loaded from here runs as it would without us, and leaves no report. */
function prototypeOfMocha(script) {
  try {
    const loaded = require(script.replace(/\/(bin|lib\/cli)\/[^/]+$/, ""));
    return (loaded.default ?? loaded).prototype;
  } catch {
    return undefined;
  }
}

/** Mocha takes one reporter, so this listens beside the project's own. */
exports.attach = (script) => {
  const prototype = prototypeOfMocha(script);
  if (!prototype) return;
  if (process.argv.includes("-w")) process.argv.splice(process.argv.indexOf("-w"), 1);
  setFlags(["--no-watch", "--no-bail"]);
  const { run, loadFilesAsync } = prototype;

  prototype.loadFilesAsync = async function (...args) {
    begin();
    let file;
    this.suite.on("pre-require", (_context, next) => {
      file = next;
    });
    try {
      return await loadFilesAsync.apply(this, args);
    } catch (error) {
      report.add({ file, name: LOAD_ERROR, loadError: true, ...failure(error, file) });
      report.finish();
      throw error;
    }
  };

  prototype.run = function (...args) {
    begin();
    const runner = run.apply(this, args);
    listen(runner);
    return runner;
  };
};
