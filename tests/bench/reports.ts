// How long it takes to read a report of many tests, from the file on disk to tests with ids. One test in 100 fails.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { Printed } from "../../lib/evidence/runners/printed.ts";
import { readResults } from "../../lib/evidence/runners/runners.ts";

const MESSAGE = "Expected 42 but got 41. ".repeat(10);
const CAPTURED = (root) => JSON.stringify({ cwd: root, exitCode: 1 });

const FORMATS = {
  "jest, vitest, mocha, node:test, pytest": (tests, root) => {
    const cases = tests.map(({ group, name, fails }) => ({
      ...{ file: `${root}/test/${group}.test.js`, name, line: 1 },
      ...(fails ? { status: "failed", message: MESSAGE } : { status: "passed" }),
    }));
    return { "1.jest.json": JSON.stringify({ tests: cases, finished: true }) };
  },
  "go test": (tests, root) => {
    const events = tests.flatMap(({ group, name, fails }) => {
      const about = { Time: "2026-01-01T00:00:00Z", Package: `shop/${group}`, Test: name };
      return [
        { ...about, Action: "run" },
        { ...about, Action: "output", Output: `=== RUN   ${name}\n` },
        { ...about, Action: "output", Output: `--- ${fails ? "FAIL" : "PASS"}: ${name} (0.00s)\n` },
        { ...about, Action: fails ? "fail" : "pass" },
      ];
    });
    return { "1.go.json": CAPTURED(root), "1.go.log": events.map((event) => JSON.stringify(event)).join("\n") };
  },
  "cargo test": (tests, root) => {
    const built = JSON.stringify({ target: { src_path: `${root}/src/lib.rs` }, executable: "shop-1" });
    const lines = tests.map(({ group, name, fails }) => `test ${group}::${name} ... ${fails ? "FAILED" : "ok"}`);
    const log = [
      built,
      "  Running src/lib.rs (shop-1)",
      `running ${tests.length} tests`,
      ...lines,
      "test result: FAILED.",
    ];
    return { "1.cargo.json": CAPTURED(root), "1.cargo.log": log.join("\n") };
  },
  "JUnit XML": (tests) => {
    const cases = tests.map(({ group, name, fails }) => {
      const failure = fails ? `<failure>${MESSAGE}</failure>` : "";
      return `<testcase classname="shop.${group}" name="${name}" time="0.001">${failure}</testcase>`;
    });
    return { "junit.xml": `<testsuite name="shop">${cases.join("\n")}</testsuite>` };
  },
  TAP: (tests) => {
    const points = tests.map(
      ({ name, fails }, at) => `${fails ? "not ok" : "ok"} ${at + 1} - ${name}\n  ---\n  ms: 1\n  ...`,
    );
    return { "report.tap": `1..${tests.length}\n${points.join("\n")}\n` };
  },
};

export async function readReports(count: number): Promise<{ format: string; ms: number }[]> {
  const tests = Array.from({ length: count }, (_, at) => ({
    group: `part${Math.floor(at / 100)}`,
    name: `Test_the_cart_adds_up_${at}`,
    fails: at % 100 === 0,
  }));
  const times = [];
  for (const [format, filesOf] of Object.entries(FORMATS)) {
    const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "phasekit-bench-")));
    try {
      const files = Object.entries(filesOf(tests, root)).map(([name, text]) => [path.join(root, name), text]);
      for (const [file, text] of files) fs.writeFileSync(file, text);
      const aftermath = { root, written: files.map(([file]) => file), printed: new Printed(), files: async () => [] };
      const start = performance.now();
      const { cases, incomplete } = await readResults(aftermath, { expanded: "", exitCode: 1, mask: (text) => text });
      times.push({ format, ms: performance.now() - start });
      if (incomplete || cases.length !== count) throw new Error(`${format}: read ${cases.length} tests. ${incomplete}`);
    } finally {
      fs.rmSync(root, { recursive: true });
    }
  }
  return times;
}
