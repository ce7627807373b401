// Runs before every test file: no test can see this machine's keys, settings or state.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { cleanUp } from "./scratch.ts";

process.env.RUSTUP_HOME ??= path.join(os.homedir(), ".rustup");
for (const name of Object.keys(process.env)) {
  if (/^(ANTHROPIC|OPENAI|CLAUDE|CODEX|CI|GITHUB|GH|GITLAB|PHASEKIT|XDG)_/.test(name)) delete process.env[name];
}
const home = fs.mkdtempSync(path.join(os.tmpdir(), "phasekit-home-"));
process.env.HOME = home;

afterEach(cleanUp);
afterAll(() => fs.rmSync(home, { recursive: true, force: true }));
