import path from "node:path";
import { messageOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { oneLine } from "../base/text.ts";
import { runProcess } from "./process.ts";

export type SandboxMode = "auto" | "require" | "off";

/** What one command may reach. */
export interface Confinement {
  worktree: string;
  gitDir: string;
  tmp: string;
  cache: string;
  /** Folders that the command must not see. */
  hidden: string[];
  network: boolean;
}

export interface Sandbox {
  /** As the pull request records it. */
  name: "bubblewrap" | "none";
  /** Why there is none, when one was wanted. */
  warning?: string;
  wrap(argv: string[], confinement: Confinement): string[];
}

const BUBBLEWRAP = ["bwrap", "--die-with-parent", "--unshare-pid", "--cap-drop", "ALL", "--ro-bind", "/", "/"];
const NONE: Sandbox = { name: "none", wrap: (argv) => argv };

const bubblewrap: Sandbox = {
  name: "bubblewrap",
  wrap: (argv, { worktree, gitDir, tmp, cache, hidden, network }) => [
    ...BUBBLEWRAP,
    ...["--dev", "/dev", "--proc", "/proc", "--bind", tmp, "/tmp"],
    ...hidden.flatMap((folder) => ["--tmpfs", folder]),
    ...[worktree, tmp, cache].flatMap((folder) => ["--bind", folder, folder]),
    ...[gitDir, path.join(worktree, ".git")].flatMap((place) => ["--ro-bind", place, place]),
    ...(network ? [] : ["--unshare-net"]),
    "--",
    ...argv,
  ],
};

/** Decides once, by trying it, whether commands can be sandboxed on this machine. */
export async function chooseSandbox(mode: SandboxMode, env: Environment): Promise<Sandbox> {
  if (mode === "off") return NONE;
  const probe = await runProcess([...BUBBLEWRAP, "--proc", "/proc", "true"], {
    cwd: "/",
    env,
    timeoutMs: 10_000,
  }).catch((error: unknown) => ({ exitCode: 1, output: messageOf(error) }));
  if (probe.exitCode === 0) return bubblewrap;
  const why = `The sandbox does not work here (${oneLine(probe.output)}). Install bubblewrap`;
  if (mode === "require") throw new UsageError(`${why}, or drop --sandbox require.`);
  return { ...NONE, warning: `${why}. Until then, commands run with your full access.` };
}
