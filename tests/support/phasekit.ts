import { jest } from "@jest/globals";
import { runProgram } from "../../lib/cli/program.ts";

/** Runs the `phasekit` command in this process, with `env` as its whole environment. Not for use in parallel. */
export async function phasekit(env, ...argv) {
  const printed = { stdout: "", stderr: "" };
  const spies = Object.keys(printed).map((name) =>
    jest.spyOn(process[name], "write").mockImplementation((text) => {
      printed[name] += text;
      return true;
    }),
  );
  // The command's handlers of signals and broken pipes would outlive it.
  spies.push(...[process, process.stdout, process.stderr].map((on) => jest.spyOn(on, "on").mockReturnThis()));
  const before = process.env;
  process.env = { ...env };
  try {
    await runProgram(argv);
    const json = argv.includes("--json") ? JSON.parse(printed.stdout) : undefined;
    return { ...printed, json, exitCode: process.exitCode ?? 0 };
  } finally {
    process.env = before;
    process.exitCode = undefined;
    for (const spy of spies) spy.mockRestore();
  }
}
