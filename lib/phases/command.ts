import { z } from "zod";
import { UsageError } from "../base/errors.ts";
import { bullets, fenced, paragraphs, truncate } from "../base/text.ts";
import type { Run } from "../run/run.ts";
import { applyToCheckout, type Checkout, commitCheckout, mirrorIndex, readCheckout } from "../workspace/checkout.ts";
import { approve } from "./approve.ts";
import { skill } from "./skill.ts";

const MAX_DIFF_CHARS = 100_000;
const CommitMessage = z.object({
  summary: z.string().trim().min(1).describe("The whole commit message. Do not commit: that is done for you"),
});

/** A person's call of a command. */
export interface Invocation {
  name: string;
  words: readonly string[];
  /** They have agreed beforehand to what it would do to their checkout. */
  yes: boolean;
}

/** Something to do to the checkout, once the person has seen `shown` and agreed. */
interface Proposal {
  subject: string;
  shown: string;
  carryOut(): Promise<string>;
}

/** Runs a command on a copy of the person's checkout, uncommitted work included. The checkout changes only on their word. */
export async function command(run: Run, invocation: Invocation): Promise<void> {
  const { workspace } = run.parts;
  const checkout = await run.step("checkout", async () => {
    const found = await readCheckout(workspace);
    await workspace.restore(found.files);
    return found;
  });
  await mirrorIndex(workspace, checkout);
  for (;;) {
    const proposal = await (invocation.name === "commit" ? proposeCommit : proposeChanges)(run, invocation, checkout);
    if (!proposal) return;
    const { subject, shown, carryOut } = proposal;
    await run.step("proposal", () => shown, { access: "read", artifact: subject, markdown: () => shown });
    const { ok, note } = invocation.yes ? { ok: true, note: undefined } : await approve(run, subject);
    if (ok) return run.log(await run.step("apply", carryOut, { access: "read" }));
    if (!note) return run.log("Your checkout is as it was.");
  }
}

async function proposeChanges(
  run: Run,
  { name, words }: Invocation,
  checkout: Checkout,
): Promise<Proposal | undefined> {
  const { workspace } = run.parts;
  await skill(run, name, { arguments: words, variables: { branch_name: run.base } });
  const tree = await run.step("tree", () => run.tree(), { access: "read" });
  if (tree === checkout.files) return undefined;
  const diff = await workspace.trees.diff(checkout.files, tree, ["--stat=200", "-p", "-M"]);
  const carryOut = async () => {
    await applyToCheckout(workspace, checkout, tree);
    return "The changes are in your checkout, and not staged.";
  };
  return { subject: "change to your files", shown: fenced(truncate(diff, MAX_DIFF_CHARS, "head"), "diff"), carryOut };
}

/** Git is read-only for agents. So whichever file defines `commit`, it writes the message and we commit. */
async function proposeCommit(run: Run, { name, words }: Invocation, checkout: Checkout): Promise<Proposal> {
  const { workspace, env, signal } = run.parts;
  const { trees } = workspace;
  if (!checkout.staged) throw new UsageError("Some files have conflicts. Resolve and stage them, then commit.");
  const tree = checkout.staged === (await trees.of(checkout.head)) ? checkout.files : checkout.staged;
  const changes = await trees.changes(checkout.head, tree);
  if (!changes.length) throw new UsageError("There is nothing to commit. Change or stage some files first.");
  const diff = await trees.diff(checkout.head, tree, ["--stat=200", "-p", "-M"]);
  const variables = { branch_name: run.base, git_diff_staged: truncate(diff, MAX_DIFF_CHARS, "head") };
  const { summary: message } = await skill(run, name, { arguments: words, variables, schema: CommitMessage });
  const files = changes.map(({ status, path }) => `${status} ${path}`);
  return {
    subject: "commit message",
    shown: paragraphs(fenced(message), `To be committed on ${run.base}:`, bullets(files, 200)),
    carryOut: () => commitCheckout(workspace, checkout, { tree, message, env, signal }),
  };
}
