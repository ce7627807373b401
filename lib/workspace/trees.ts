import { randomUUID } from "node:crypto";
import path from "node:path";
import fs from "fs-extra";
import { fieldsOf, type Git } from "./git.ts";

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
const OBJECT_ID = /^[\da-f]{40,64}$/;
const REMEMBERED_BYTES = 8 * 1024 * 1024;
const BLOB = "blob\n";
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
  readonly #answers = new Map<string, Promise<Buffer>>();
  #bytes = 0;

  constructor(git: Git, scratch: string) {
    this.#git = git;
    this.#scratch = scratch;
  }

  async of(commit: string): Promise<string> {
    return (await this.#ask([commit], ["rev-parse", `${commit}^{tree}`])).toString().trim();
  }

  async files(tree: string): Promise<string[]> {
    return fieldsOf(await this.#ask([tree], ["ls-tree", "-r", "-z", "--name-only", tree]));
  }

  async read(tree: string, file: string): Promise<Buffer | undefined> {
    // Asked this way, a missing file is an answer that can be remembered.
    const answer = await this.#ask([tree], ["cat-file", "-z", "--batch=%(objecttype)"], `${tree}:${file}\0`);
    return answer.toString("latin1", 0, BLOB.length) === BLOB ? answer.subarray(BLOB.length, -1) : undefined;
  }

  async changes(from: string, to: string): Promise<Change[]> {
    if (from === to) return [];
    const fields = fieldsOf(await this.#ask([from, to], ["diff-tree", "-r", "-z", "--no-renames", from, to]));
    return Array.from({ length: fields.length / 2 }, (_, index) => {
      const [, mode = "", , blob = "", letter = ""] = (fields[index * 2] ?? "").split(" ");
      return { path: fields[index * 2 + 1] ?? "", status: STATUSES[letter] ?? "modified", mode, blob };
    });
  }

  /** A unified diff. `flags` go to `git diff-tree`. */
  async diff(from: string, to: string, flags: string[] = ["-p", "-M"]): Promise<string> {
    const args = ["diff-tree", "-r", "--no-ext-diff", "--no-textconv", ...flags, from, to];
    return (await this.#ask([from, to], args)).toString().replace(/\n$/, "");
  }

  /** What git says about `objects` never changes when they are ids, so it is asked once. */
  #ask(objects: string[], args: string[], input?: string): Promise<Buffer> {
    const key = JSON.stringify([args, input]);
    const known = this.#answers.get(key);
    if (known) return known;
    const answer = this.#git.bytes(args, { input });
    if (!objects.every((name) => OBJECT_ID.test(name))) return answer;
    this.#answers.set(key, answer);
    const count = ({ length }: Buffer) => {
      this.#bytes += length;
      if (this.#bytes < REMEMBERED_BYTES) return;
      this.#answers.clear();
      this.#bytes = 0;
    };
    answer.then(count, () => this.#answers.delete(key));
    return answer;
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
