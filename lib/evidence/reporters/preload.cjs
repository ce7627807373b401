// Loaded into every Node process of a test command. It acts only in those that are a runner, or that start one.
const fs = require("node:fs");
const path = require("node:path");

const HOOKS = [
  [/\/(jest(-cli)?\/bin\/jest|react-scripts\/scripts\/test)\.js$/, (script) => require("./jest.cjs").attach(script)],
  [/\/vitest\/vitest\.mjs$/, (script) => require("./vitest.cjs").attach(script)],
  [/\/mocha\/(bin\/_?mocha|lib\/cli\/cli)(\.c?js)?$/, (script) => require("./mocha.cjs").attach(script)],
  [/\/(c8|nyc)\/bin\/\1\.js$/, askForLcov],
  [/\/(yarn[^/]*\.c?js|tsx\/dist\/cli\.[cm]?js)$/, startNodeThroughShim],
];

function askForLcov() {
  const args = process.argv.slice(2);
  if (args.some((arg) => /^(report|check-coverage|merge|instrument)$/.test(arg))) return;
  process.argv.splice(2, 0, "--reporter=lcovonly", "--reporter=text-summary");
}

/** These start Node by its full path, which would go round the shim on PATH. */
function startNodeThroughShim() {
  process.execPath = path.join(__dirname, "bin", "node");
}

function scriptPath() {
  try {
    return fs.realpathSync(process.argv[1]);
  } catch {
    return process.argv[1] ?? "";
  }
}

if (process.env.PHASEKIT_REPORTING === __dirname && require("node:worker_threads").isMainThread) {
  const script = scriptPath();
  if (process.env.NODE_TEST_CONTEXT) require("./node-test.cjs").watchTestFile(script);
  else HOOKS.find(([pattern]) => pattern.test(script))?.[1](script);
}
