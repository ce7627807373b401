import fs from "fs-extra";
import { z } from "zod";
import { counted } from "../../base/text.ts";
import { unblocked } from "../../workspace/hazards.ts";
import { runProcess } from "../../workspace/process.ts";
import { confineRead } from "./confine.ts";
import { defineTool } from "./tool.ts";

const MAX_MATCHES = 200;
const SECONDS = 60;
/** Links are not followed. Messages about files are off, since those about a linked ignore file would quote it. */
const FLAGS = [
  "--no-config",
  "--no-messages",
  "--no-ignore-dot",
  "--hidden",
  "--crlf",
  "--line-number",
  "--with-filename",
  "--max-columns=300",
  "--max-columns-preview",
];

export const search = defineTool({
  name: "search",
  description: "Search file contents with a ripgrep regular expression.",
  input: z.object({ pattern: z.string(), path: z.string().optional(), glob: z.string().optional() }),
  readOnly: true,
  async run({ pattern, path = ".", glob }, context) {
    const { run } = context;
    const { workspace, signal } = run.parts;
    const { root, absolute, relative } = confineRead(context, path);
    const found = fs.statSync(absolute, { throwIfNoEntry: false });
    if (!found?.isFile() && !found?.isDirectory()) throw new Error(`There is no file or folder ${path}.`);
    if (`${pattern}${glob}`.includes("\0")) throw new Error("Write a NUL character as \\x00.");

    const { rgPath } = await import("@vscode/ripgrep");
    const only = glob ? [`--glob=${glob.replace(run.worktree, "").replace(/^\.\//, "/")}`] : [];
    const filters = [`--ignore-file=${workspace.excludes}`, ...only, "--glob=!.git"];
    const argv = [rgPath, ...FLAGS, ...filters, `--regexp=${pattern}`, "--", relative || "."];
    const options = { cwd: root, env: {}, timeoutMs: SECONDS * 1000, signal, unwatched: true };
    const { exitCode, output, timedOut } = await unblocked(run.worktree, runProcess(argv, options));
    if (timedOut) throw new Error(`The search took over ${SECONDS} seconds. Narrow it with path or glob.`);
    // Ripgrep goes on to advise flags, which a model cannot pass.
    if (exitCode > 1 && output.startsWith("rg: ")) throw new Error(output.split("\n\nConsider ")[0]);
    return listed(output.replace(/^\.\/|\r$/gm, "").replaceAll(" [... omitted end of long line]", "…"));
  },
});

/** Ripgrep's threads finish in any order, and its own sorting would use only one. */
function listed(output: string): string {
  const fileOf = (line: string) => line.slice(0, line.search(/:\d+:/));
  const lines = output.split("\n").filter(Boolean);
  lines.sort((a, b) => Number(fileOf(a) > fileOf(b)) - Number(fileOf(a) < fileOf(b)));
  const more = lines.length - MAX_MATCHES;
  const rest = more > 0 ? [`… and at least ${counted(more, "more line")}. Narrow the pattern, path or glob.`] : [];
  return [...lines.slice(0, MAX_MATCHES), ...rest].join("\n") || "No matches.";
}
