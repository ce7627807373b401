import path from "node:path";
import { put } from "./scratch.ts";
import { arrange } from "./world.ts";

/** A run on a forge whose project is two text files and whose tests cost nothing: they fail on the word "broken". */
export async function arrangeDelivery(forge, options = {}) {
  const t = await arrange({ project: { "fees.txt": "5\n", "notes.txt": "none\n" }, forge, ...options });
  const onOrigin = (...args) => t.git("-C", t.remote, ...args);
  return {
    ...t,
    onOrigin,
    start: (flow, more = {}) => t.run({ testCommand: "! grep -r broken *.txt", sandbox: "off", ...more }, flow),
    /** Commits `files` to a branch on origin, as someone else would. Returns the commit. */
    pushAsOther(branch, files) {
      const clone = path.join(t.root, `other-${onOrigin("rev-parse", branch)}`);
      t.git("clone", "--quiet", "--template=", "--branch", branch, t.remote, clone);
      put(clone, files);
      t.git("-C", clone, "commit", "--quiet", "--all", "-m", "Their change");
      t.git("-C", clone, "push", "--quiet");
      return onOrigin("rev-parse", branch);
    },
  };
}

/** Changes the fee, in place of an agent. */
export const setFee = (run, fee) => run.step("edit", () => put(run.worktree, { "fees.txt": `${fee}\n` }));
