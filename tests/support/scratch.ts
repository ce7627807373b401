import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

const cleanups = [];

/** Runs `cleanup` when the current test ends. */
export function afterTest(cleanup) {
  cleanups.push(cleanup);
}

export async function cleanUp() {
  while (cleanups.length) await cleanups.pop()();
}

/** Writes files under `root`. One that starts with `#!` is executable. */
export function put(root, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.writeFileSync(path.join(root, name), content, { mode: String(content).startsWith("#!") ? 0o755 : 0o644 });
  }
}

/** A temporary folder that lasts as long as the current test. */
export function scratch(files = {}) {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "phasekit-test-")));
  afterTest(() => fs.rmSync(dir, { recursive: true, force: true, maxRetries: 3 }));
  put(dir, files);
  return dir;
}

/** `test` where the shell command `probe` works, and a visible skip elsewhere. In CI nothing is skipped. */
export function testWhere(probe) {
  return process.env.CI || spawnSync("sh", ["-c", probe], { stdio: "ignore", env: process.env }).status === 0
    ? test
    : test.skip;
}
