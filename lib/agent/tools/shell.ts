import { z } from "zod";
import { shellQuote } from "../../base/text.ts";
import { defineTool, Refusal } from "./tool.ts";

const MAX_SECONDS = 1800;
/** Linux takes no longer argument than 128 KiB. */
const MAX_COMMAND_BYTES = 120_000;
const GIT_WRITES = "add|commit|stash|checkout|switch|restore|reset|rm|mv|merge|rebase|cherry-pick|revert|pull|push";
const GIT_ADVICE =
  "Git is read-only here: the workflow commits your files as they are. To undo a change: git show HEAD:file > file";

export const shell = defineTool({
  name: "shell",
  description: "Run a shell command at the project's root. No input; background jobs end with it. Git is read-only.",
  input: z.object({ command: z.string(), timeout_seconds: z.number().positive().optional().describe("Default 300") }),
  readOnly: false,
  async run({ command, timeout_seconds = 300 }, { run, policy }) {
    const why = policy.whyNotRun(command);
    if (why) throw new Refusal(why);
    if (command.includes("\0")) throw new Error("A command cannot hold a NUL character.");
    if (Buffer.byteLength(command) > MAX_COMMAND_BYTES) throw new Error("The command is too long. Write it to a file.");
    const timeoutSeconds = Math.min(timeout_seconds, MAX_SECONDS);
    const guarded = gitGuard(run.parts.workspace.gitDir) + command;
    const { output, exitCode, timedOut } = await run.parts.shell.run(guarded, { timeoutSeconds });
    return `${output.trimEnd()}\n[${timedOut ? `timed out after ${timeoutSeconds} seconds` : `exit code ${exitCode}`}]`;
  },
});

/**
 * A shell function that says why git cannot write. The sandbox is what enforces it; without one, this at least
 * keeps an agent's habits out of the user's stash and branches. It is one line, so that line numbers hold.
 */
function gitGuard(gitDir: string): string {
  const inWorktree = `[ "$(command git rev-parse --absolute-git-dir 2>&1)" -ef ${shellQuote(gitDir)} ]`;
  const refuse = `if ${inWorktree}; then echo "git $1 failed. ${GIT_ADVICE}" >&2; return 1; fi`;
  return `git() { case "$1 $2" in "stash list"|"stash show") ;; *) case "$1" in ${GIT_WRITES}) ${refuse};; esac;; esac; command git "$@"; }; `;
}
