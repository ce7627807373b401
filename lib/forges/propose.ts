import { Fault, messageOf } from "../base/errors.ts";
import { type Api, refused } from "./api.ts";
import type { Forge, Proposal, Pull } from "./forge.ts";
import type { Host } from "./host.ts";

export async function pullFrom(host: Host, head: string): Promise<Pull | undefined> {
  const pulls = await host.pulls(head);
  return pulls.find(({ state }) => state === "open") ?? pulls[0];
}

/** The pull request comes first, and its options after it, one by one: none of them can lose it, or each other. */
export async function propose(host: Host, api: Api, proposal: Proposal): ReturnType<Forge["propose"]> {
  const { title, body, commit, labels = [], reviewers = [], autoMerge } = proposal;
  const warnings: string[] = [];
  const pull = await openOrUpdate(host, api, proposal).catch((error: unknown) => {
    if (!refused(error, 422) || !/draft/i.test(messageOf(error))) throw error;
    warnings.push(`The pull request is not a draft. ${messageOf(error)}`);
    return openOrUpdate(host, api, { ...proposal, draft: false });
  });
  const { number, url } = pull;
  const attempt = (failure: string, call: () => Promise<void>) =>
    api.once(call).catch((error: unknown) => {
      if (!(error instanceof Fault)) throw error;
      warnings.push(`${failure}. ${error.message}`);
    });

  if (pull.state === "closed") warnings.push("The pull request has been closed, and is left as it is.");
  if (pull.state === "open") {
    if (labels.length) await attempt("The labels were not set", () => host.addLabels(number, labels));
    for (const name of reviewers) {
      await attempt(`${name} was not asked for a review`, () => host.addReviewer(number, name.replace(/^@/, "")));
    }
    // A draft that the forge could not make is still not meant to be merged.
    const draft = pull.draft || proposal.draft;
    if (autoMerge && draft) warnings.push("Auto-merge is off, as it does not go with a draft.");
    if (autoMerge && !draft) await attempt("Auto-merge is off", () => host.autoMerge(number, commit));
  }
  return { pullRequest: { title, body, url, number }, warnings };
}

function openOrUpdate(host: Host, api: Api, proposal: Proposal): Promise<Pull> {
  return api.once(async () => {
    const found = await pullFrom(host, proposal.head);
    if (!found) return host.openPull(proposal);
    return found.state === "open" ? host.editPull(found, proposal) : found;
  });
}
