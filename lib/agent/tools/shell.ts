import { z } from "zod";
import { defineTool, Refusal } from "./tool.ts";

const MAX_SECONDS = 1800;

export const shell = defineTool({
  name: "shell",
  description: "Run a shell command at the project's root. No input; background jobs end with it. Git is read-only.",
  input: z.object({ command: z.string(), timeout_seconds: z.number().positive().optional().describe("Default 300") }),
  readOnly: false,
  async run({ command, timeout_seconds = 300 }, { run, policy }) {
    const why = policy.whyNotRun(command);
    if (why) throw new Refusal(why);
    const timeoutSeconds = Math.min(timeout_seconds, MAX_SECONDS);
    const { output, exitCode, timedOut } = await run.parts.shell.run(command, { timeoutSeconds });
    return `${output.trimEnd()}\n[${timedOut ? `timed out after ${timeoutSeconds} seconds` : `exit code ${exitCode}`}]`;
  },
});
