import picomatch from "picomatch";
import { fitsAny } from "./command-patterns.ts";

/** What an agent may do. It is enforced when a tool runs, and a tool that is not listed is not offered. */
export interface Permissions {
  /** Of `read`, `search`, `list`, `edit`, `write`, `shell` and `skill`. An entry that ends in `*` is a prefix. */
  tools?: readonly string[];
  /** Globs for the files that it may change, with `!` for exceptions. By default, all that are not protected. */
  writable?: readonly string[];
  /** Globs for files that it may not change. By default, the layer, and the settings of CI and of agents. */
  protected?: readonly string[];
  /** Patterns such as `npm test *` for the shell commands that it may run. By default, any. */
  commands?: readonly string[];
}

export const READ_TOOLS = ["read", "search", "list", "skill"];
export const EDIT_TOOLS = [...READ_TOOLS, "edit", "write"];
export const ALL_TOOLS = [...EDIT_TOOLS, "shell"];

/** These steer later runs, or run with more rights than an agent has, once the branch is pushed or merged. */
const PROTECTED = [
  "agentic-layer",
  ".claude",
  ".agents",
  ".codex",
  ".mcp.json",
  ".github/workflows",
  ".github/actions",
  ".gitlab-ci.yml",
  ".gitlab/ci",
  ".circleci",
  ".gitmodules",
  ".lfsconfig",
];

/** One or more sets of permissions, all of which must allow an action. Adding a set can only narrow it. */
export class Policy {
  readonly #sets: readonly Permissions[];
  readonly #writeRules: ((file: string) => string | undefined)[];

  constructor(phase: Permissions, ...narrowings: Permissions[]) {
    this.#sets = [
      { ...phase, tools: phase.tools ?? READ_TOOLS, protected: phase.protected ?? PROTECTED },
      ...narrowings,
    ];
    this.#writeRules = this.#sets.map(writeRule);
  }

  narrowed(by: Permissions): Policy {
    const [phase = {}, ...rest] = this.#sets;
    return new Policy(phase, ...rest, by);
  }

  /** Whether the agent can change files at all. */
  get writes(): boolean {
    return ["edit", "write", "shell"].some((tool) => this.allowsTool(tool));
  }

  allowsTool(name: string): boolean {
    const fits = (entry: string) => (entry.endsWith("*") ? name.startsWith(entry.slice(0, -1)) : entry === name);
    return this.#sets.every(({ tools }) => tools?.some(fits) ?? true);
  }

  /** Why `file`, a path from the worktree's root, may not be changed. */
  whyNotWrite(file: string): string | undefined {
    return this.#writeRules.map((rule) => rule(file)).find(Boolean);
  }

  whyNotRun(command: string): string | undefined {
    const strict = this.#sets.find(({ commands }) => commands && !fitsAny(command, commands));
    if (!strict?.commands) return undefined;
    if (!strict.commands.length) return "This phase may run no commands.";
    return `This phase may run only: ${strict.commands.join(", ")}. Substitutions and redirections to files are refused.`;
  }
}

function writeRule({ writable, protected: guarded = [] }: Permissions): (file: string) => string | undefined {
  // On macOS `.GitHub` is `.github`.
  const isProtected = pathMatcher(guarded, true);
  const isWritable = pathMatcher(writable ?? [], false);
  return (file) => {
    if (isProtected(file)) return `${file} is protected.`;
    if (writable && !isWritable(file)) return `This phase may change only ${writable.join(", ") || "nothing"}.`;
    return undefined;
  };
}

/** A plain name or one that ends in a slash covers all that is in that folder. */
function pathMatcher(patterns: readonly string[], nocase: boolean): (file: string) => boolean {
  const globs = (pattern: string) => {
    const glob = pattern.replace(/^!?(\.?\/)?|\/$/g, "");
    return pattern.endsWith("/") || !glob.includes("*") ? [glob, `${glob}/**`] : [glob];
  };
  const matcher = (list: string[]) => picomatch(list.flatMap(globs).filter(Boolean), { dot: true, nocase });
  const exceptions = patterns.filter((pattern) => pattern.startsWith("!"));
  const wanted = patterns.filter((pattern) => !pattern.startsWith("!"));
  const [isWanted, isExcepted] = [matcher(exceptions.length && !wanted.length ? ["**"] : wanted), matcher(exceptions)];
  return (file) => {
    // A glob matches no line break, so one in a name would slip past every pattern.
    const name = file.replace(/[\n\r\u2028\u2029]/g, "\ufffd");
    return isWanted(name) && !isExcepted(name);
  };
}
