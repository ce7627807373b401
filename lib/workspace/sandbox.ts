import { messageOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { oneLine } from "../base/text.ts";
import { runProcess } from "./process.ts";

export type SandboxMode = "auto" | "require" | "off";

/** What a command may do at one real path and below it. */
export interface Rule {
  path: string;
  access: "write" | "read" | "hide";
  folder: boolean;
  /** What is shown in its place, by a sandbox that can do that. */
  source?: string;
}

/** What one command may reach. Whatever no rule covers is read-only. */
export interface Confinement {
  /** A later rule wins, so they go from the root down. */
  rules: Rule[];
  network: boolean;
}

export interface Sandbox {
  /** As the pull request records it. */
  name: "bubblewrap" | "seatbelt" | "none";
  /** Why there is none, when one was wanted. */
  warning?: string;
  wrap(argv: string[], confinement: Confinement): string[];
}

const NONE: Sandbox = { name: "none", wrap: (argv) => argv };

const bubblewrap: Sandbox = {
  name: "bubblewrap",
  wrap(argv, { rules, network }) {
    const mount = ({ path, access, folder, source = path }: Rule) => {
      if (access === "hide") return folder ? ["--tmpfs", path] : ["--dev-bind", "/dev/null", path];
      return [access === "write" ? "--bind" : "--ro-bind", source, path];
    };
    // Last, since deeper rules need their mount points made. A write there then fails, and is not silently lost.
    const seal = ({ path, access, folder }: Rule) => (access === "hide" && folder ? ["--remount-ro", path] : []);
    return [
      ...["bwrap", "--die-with-parent", "--unshare-pid", "--unshare-ipc", "--cap-drop", "ALL"],
      ...["--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc"],
      ...rules.flatMap(mount),
      ...rules.flatMap(seal),
      ...(network ? [] : ["--unshare-net"]),
      "--",
      ...argv,
    ];
  },
};

/** Seatbelt filters paths, and cannot show a cleaned copy in place of a settings file, which stays readable. */
export const seatbelt: Sandbox = {
  name: "seatbelt",
  wrap(argv, { rules, network }) {
    const clauses = ({ path, access, source }: Rule) => {
      if (source) return [];
      const place = `(subpath ${JSON.stringify(path)})`;
      const [reads, writes] = [access === "hide" ? "deny" : "allow", access === "write" ? "allow" : "deny"];
      return [
        `(${reads} file-read-data ${place})`,
        `(${writes} file-write* ${place})`,
        `(${writes} network-outbound (remote unix-socket ${place}))`,
      ];
    };
    const profile = [
      "(version 1) (allow default)",
      '(deny file-write*) (allow file-write* (subpath "/dev"))',
      "(deny signal) (allow signal (target same-sandbox))",
      // These would start a program outside the sandbox, or open the keychain.
      '(deny lsopen appleevent-send) (deny mach-lookup (global-name "com.apple.SecurityServer"))',
      network
        ? '(deny network-outbound (remote unix-socket)) (allow network-outbound (remote unix-socket (path-literal "/private/var/run/mDNSResponder")))'
        : '(deny network-outbound) (allow network-outbound (remote ip "localhost:*"))',
      ...rules.flatMap(clauses),
    ];
    return ["/usr/bin/sandbox-exec", "-p", profile.join("\n"), ...argv];
  },
};

/** Decides once, by trying it, whether commands can be sandboxed on this machine. */
export async function chooseSandbox(mode: SandboxMode, env: Environment): Promise<Sandbox> {
  if (mode === "off") return NONE;
  const sandbox = process.platform === "darwin" ? seatbelt : bubblewrap;
  const argv = sandbox.wrap(["/bin/sh", "-c", ":"], { rules: [], network: true });
  const probe = await runProcess(argv, { cwd: "/", env: { PATH: env.PATH }, timeoutMs: 30_000, unwatched: true }).catch(
    (error: unknown) => ({ exitCode: 1, output: messageOf(error) }),
  );
  if (probe.exitCode === 0) return sandbox;
  const cure = sandbox === bubblewrap ? " It needs bubblewrap, and permission to create user namespaces." : "";
  const why = `The sandbox does not work here (${oneLine(probe.output, 200)}).${cure}`;
  if (mode === "require") throw new UsageError(`${why} Mend that, or drop --sandbox require.`);
  return { ...NONE, warning: `${why} Commands will run with your full access to files and the network.` };
}
