import { randomUUID } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";
import type { Git } from "./git.ts";

export interface Entry {
  path: string;
  /** `000000` removes the path. */
  mode: string;
  blob: string;
}

/** One file that differs between two trees, with its new mode and blob. */
export interface Change extends Entry {
  status: "added" | "modified" | "deleted";
}

const STATUSES: Record<string, Change["status"]> = { A: "added", D: "deleted" };
const INTERNAL_AUTHOR = {
  GIT_AUTHOR_NAME: "phasekit",
  GIT_AUTHOR_EMAIL: "phasekit@localhost",
  GIT_COMMITTER_NAME: "phasekit",
  GIT_COMMITTER_EMAIL: "phasekit@localhost",
};

/** Reads and builds git trees without touching any working folder. A commit is accepted wherever a tree is. */
export class Trees {
  readonly #git: Git;
  readonly #scratch: string;
  readonly #changes = new Map<string, Promise<Change[]>>();

  constructor(git: Git, scratch: string) {
    this.#git = git;
    this.#scratch = scratch;
  }

  of(commit: string): Promise<string> {
    return this.#git.text(["rev-parse", `${commit}^{tree}`]);
  }

  files(tree: string): Promise<string[]> {
    return this.#git.fields(["ls-tree", "-r", "-z", "--name-only", tree]);
  }

  read(tree: string, file: string): Promise<Buffer | undefined> {
    return this.#git.bytes(["cat-file", "blob", `${tree}:${file}`]).catch(() => undefined);
  }

  /** Both sides must be object ids, since the answer is remembered. */
  changes(from: string, to: string): Promise<Change[]> {
    const known = this.#changes.get(from + to) ?? this.#compare(from, to);
    this.#changes.set(from + to, known);
    return known;
  }

  async #compare(from: string, to: string): Promise<Change[]> {
    const fields = from === to ? [] : await this.#git.fields(["diff-tree", "-r", "-z", "--no-renames", from, to]);
    return Array.from({ length: fields.length / 2 }, (_, index) => {
      const [, mode = "", , blob = "", letter = ""] = (fields[index * 2] ?? "").split(" ");
      return { path: fields[index * 2 + 1] ?? "", status: STATUSES[letter] ?? "modified", mode, blob };
    });
  }

  /** A unified diff. `flags` go to `git diff-tree`. */
  diff(from: string, to: string, flags: string[] = ["-p", "-M"]): Promise<string> {
    return this.#git.text(["diff-tree", "-r", "--no-ext-diff", "--no-textconv", ...flags, from, to]);
  }

  store(content: string | Buffer): Promise<string> {
    return this.#git.text(["hash-object", "-w", "--stdin"], { input: content });
  }

  /** `tree` with `entries` laid over it. */
  async overlay(tree: string, entries: readonly Entry[]): Promise<string> {
    if (!entries.length) return this.of(tree);
    const env = { GIT_INDEX_FILE: path.join(this.#scratch, `index-${randomUUID()}`) };
    const input = entries.map((entry) => `${entry.mode} ${entry.blob}\t${entry.path}\0`).join("");
    try {
      await this.#git.text(["read-tree", tree], { env });
      await this.#git.text(["update-index", "-z", "--index-info"], { env, input });
      return await this.#git.text(["write-tree"], { env });
    } finally {
      await fs.remove(env.GIT_INDEX_FILE);
    }
  }

  /** An internal commit, which is never delivered. `ref` keeps it from being collected. */
  async keep(
    tree: string,
    { parent, ref, message }: { parent: string; ref: string; message: string },
  ): Promise<string> {
    const args = ["commit-tree", "--no-gpg-sign", "-p", parent, tree];
    const commit = await this.#git.text(args, { env: INTERNAL_AUTHOR, input: message });
    await this.#git.text(["update-ref", ref, commit]);
    return commit;
  }
}
