import path from "node:path";
import { ensureSetup } from "../../lib/evidence/setup.ts";
import { runSuites } from "../../lib/evidence/suites.ts";
import { trial } from "../../lib/workspace/trial.ts";
import { arrange, inline, ROOT } from "../support/world.ts";

/** The runners that this package has installed, for projects that install nothing. */
export const WITH_RUNNERS = { PATH: `${path.join(ROOT, "node_modules/.bin")}${path.delimiter}${process.env.PATH}` };

/** Calls `script` inside a real run on `project`, and returns what it returns. */
export async function within(project, script, { env = {}, before = undefined, ...options } = {}) {
  const t = await arrange({ project, env: { ...WITH_RUNNERS, ...env } });
  before?.(t);
  let value;
  const flow = inline(async (run) => {
    value = await script(run, t);
  });
  expect(await t.run(options, flow)).toEnd("succeeded");
  return value;
}

/** Runs each of `commands` as a suite of `project`. Without any, it runs what is detected. */
export function suitesOf(project, commands = undefined, options = {}) {
  const script = async (run) => {
    expect(await ensureSetup(run)).toBeUndefined();
    return trial(run.parts.workspace, {}, () => runSuites(run, "test"));
  };
  return within(project, script, { testCommand: commands, ...options });
}

export const statuses = ({ cases }) => Object.fromEntries(cases.map(({ id, status }) => [id, status]));
export const caseIn = ({ cases }, part) => cases.find(({ id }) => id.includes(part));
