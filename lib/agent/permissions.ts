import { matcher } from "../project/paths.ts";

/** What an agent may do. It is enforced when a tool runs, and a tool that is not listed is not offered. */
export interface Permissions {
  /** Of `read`, `search`, `list`, `edit`, `write`, `shell` and `skill`. */
  tools?: readonly string[];
  /** Globs for the files that it may change. By default, all that are not protected. */
  writable?: readonly string[];
  /** Globs for files that it may not change. By default, the layer and CI's configuration. */
  protected?: readonly string[];
  /** Patterns such as `npm test*` for the shell commands that it may run. By default, any. */
  commands?: readonly string[];
}

export const READ_TOOLS = ["read", "search", "list", "skill"];
export const EDIT_TOOLS = [...READ_TOOLS, "edit", "write"];
export const ALL_TOOLS = [...EDIT_TOOLS, "shell"];

const PROTECTED = ["agentic-layer/**", ".github/workflows/**", ".gitlab-ci.yml"];

/** One or more sets of permissions, all of which must allow an action. Adding a set can only narrow it. */
export class Policy {
  readonly #sets: readonly Permissions[];

  constructor(phase: Permissions, ...narrowings: Permissions[]) {
    this.#sets = [
      { ...phase, tools: phase.tools ?? READ_TOOLS, protected: phase.protected ?? PROTECTED },
      ...narrowings,
    ];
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
    return this.#sets.every(({ tools }) => tools?.includes(name) ?? true);
  }

  /** Why `file`, a path from the worktree's root, may not be changed. */
  whyNotWrite(file: string): string | undefined {
    for (const set of this.#sets) {
      if (set.protected && matcher(set.protected)(file)) return `${file} is protected.`;
      if (set.writable && !matcher(set.writable)(file))
        return `This phase may change only ${set.writable.join(", ") || "nothing"}.`;
    }
    return undefined;
  }

  whyNotRun(command: string): string | undefined {
    const fits = (pattern: string) =>
      !/[;&|<>`\n]|\$\(/.test(command) &&
      new RegExp(`^${pattern.replace(/[.+?^${}()|[\]\\]/g, "\\$&").replaceAll("*", ".*")}$`).test(command.trim());
    const strict = this.#sets.find(({ commands }) => commands && !commands.some(fits));
    return strict && `This phase may run only: ${strict.commands?.join(", ")}.`;
  }
}
