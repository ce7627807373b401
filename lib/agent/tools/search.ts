import { z } from "zod";
import { runProcess } from "../../workspace/process.ts";
import { confine } from "./confine.ts";
import { defineTool } from "./tool.ts";

export const search = defineTool({
  name: "search",
  description: "Search file contents with a ripgrep regular expression.",
  input: z.object({ pattern: z.string(), path: z.string().optional(), glob: z.string().optional() }),
  readOnly: true,
  async run({ pattern, path = ".", glob }, { run }) {
    const { rgPath } = await import("@vscode/ripgrep");
    const flags = [
      "--no-config",
      "--line-number",
      "--with-filename",
      "--hidden",
      "--max-columns=300",
      "--max-columns-preview",
    ];
    const globs = [...(glob ? [`--glob=${glob}`] : []), "--glob=!.git"];
    const argv = [rgPath, ...flags, ...globs, `--regexp=${pattern}`, "--", confine(run.worktree, path).relative || "."];
    const { shell, signal } = run.parts;
    const { exitCode, output } = await runProcess(argv, {
      cwd: run.worktree,
      env: shell.env,
      timeoutMs: 60_000,
      signal,
    });
    if (exitCode > 1) throw new Error(output);
    return output.replace(/^\.\//gm, "") || "No matches.";
  },
});
