// Stands for `go` and `cargo`: node capture.cjs <tool> <its path> <arguments>. A test run is made to report
// each test and go on after a failure, and what it prints is kept for phasekit to read.
const { spawn } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const readline = require("node:readline");
const { hideFromChildren, reportPath } = require("./report.cjs");

const TOOLS = {
  go: {
    ownFormat: /^--?json/,
    unwanted: /^--?failfast/,
    flags(args) {
      const has = (pattern) => args.some((arg) => pattern.test(arg));
      const needsProfile = has(/^--?cover/) && !has(/^--?coverprofile/);
      return ["-json", ...(needsProfile ? [`-coverprofile=${reportPath("coverprofile")}`] : [])];
    },
    textOf: (event) => event.Output ?? "",
  },
  cargo: {
    ownFormat: /^--message-format/,
    unwanted: /^(-q|--quiet|--no-?capture|--no-fail-fast|--format=terse)$/,
    flags: (_args, ownFormat) => ["--no-fail-fast", ...(ownFormat ? [] : ["--message-format=json"])],
    textOf: (event) => event.message?.rendered ?? "",
    // Cargo names a test program on one stream, and the program reports on the other.
    redirect: "2>&1",
  },
};

const [name, real, ...given] = process.argv.slice(2);
const tool = TOOLS[name];
const at = given.indexOf("test") + 1;
const ownFormat = given.some((arg) => tool.ownFormat.test(arg));
const rest = given.slice(at).filter((arg) => !tool.unwanted.test(arg));
const args = [...given.slice(0, at), ...tool.flags(given, ownFormat), ...rest];

const report = reportPath(`${name}.json`);
const cwd = path.resolve(given[0] === "-C" ? given[1] : ".");
fs.writeFileSync(report, JSON.stringify({ cwd }));
const log = fs.createWriteStream(reportPath(`${name}.log`));

function readable(line) {
  if (ownFormat || !/^\{"(Time|Action|ImportPath|reason)"/.test(line)) return `${line}\n`;
  try {
    return tool.textOf(JSON.parse(line));
  } catch {
    return `${line}\n`;
  }
}

hideFromChildren();
const child = spawn("/bin/sh", ["-c", `exec "$@" ${tool.redirect ?? ""}`, "sh", real, ...args], {
  stdio: ["inherit", "pipe", "pipe"],
});
for (const stream of ["stdout", "stderr"]) {
  readline.createInterface({ input: child[stream] }).on("line", (line) => {
    log.write(`${line}\n`);
    process[stream].write(readable(line));
  });
}
child.on("close", (exitCode) => {
  process.exitCode = exitCode ?? 1;
  log.end(() => fs.writeFileSync(report, JSON.stringify({ cwd, exitCode: exitCode ?? undefined })));
});
