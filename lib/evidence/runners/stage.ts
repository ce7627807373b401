import path from "node:path";
import fs from "fs-extra";
import { packageRoot } from "../../base/files.ts";
import { findProgram } from "../../base/paths.ts";
import type { Environment } from "../../base/secrets.ts";
import { shellQuote } from "../../base/text.ts";
import type { Runner, Stage } from "./runner.ts";

/** Task runners would replay a cached run, or keep our variables from the tests. */
const TASK_RUNNERS = { TURBO_FORCE: "true", TURBO_ENV_MODE: "loose", NX_SKIP_NX_CACHE: "true" };
/** If phasekit itself runs under a test runner, the project's runner must not think that it is nested. */
const INHERITED = { NODE_TEST_CONTEXT: undefined, JEST_WORKER_ID: undefined, RUST_TEST_NOCAPTURE: undefined };

/**
 * Sets the stage for every runner, since a script can start any of them. Returns the command's environment.
 * The first runner to start takes the additions back for its own children, by `added.json`.
 */
export function setStage(stage: Stage, runners: readonly Runner[]): Environment {
  const { folder } = stage;
  fs.copySync(path.join(packageRoot, "lib/evidence/reporters"), folder);
  for (const name of ["bin", "reports"]) fs.mkdirSync(path.join(folder, name));
  const added: Record<string, string> = { PATH: path.join(folder, "bin") };
  for (const instrument of new Set(runners.map((runner) => runner.instrument)))
    Object.assign(added, instrument?.(stage));
  fs.writeJsonSync(path.join(folder, "added.json"), { ...added, PHASEKIT_REPORTING: folder });

  const env: Record<string, string | undefined> = { ...TASK_RUNNERS, ...INHERITED, PHASEKIT_REPORTING: folder };
  for (const [name, value] of Object.entries(added)) {
    env[name] = [value, stage.env[name]].filter(Boolean).join(name.endsWith("PATH") ? path.delimiter : " ");
  }
  return env;
}

/** Puts `script`, from `reporters/`, on PATH in front of `tool`. A tool that is not installed stays missing. */
export function shim({ folder, env }: Stage, tool: string, script: string, more: Record<string, string> = {}): void {
  const real = findProgram(tool, env.PATH);
  if (!real) return;
  const values = Object.entries({ tool, real, own: process.execPath, folder, ...more });
  const head = values.map(([name, value]) => `${name}=${shellQuote(value)}\n`).join("");
  const body = fs.readFileSync(path.join(folder, script), "utf8");
  fs.writeFileSync(path.join(folder, "bin", tool), `#!/bin/sh\n${head}${body}`, { mode: 0o755 });
}
