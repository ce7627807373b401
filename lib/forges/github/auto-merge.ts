import { z } from "zod";
import { Fault } from "../../base/errors.ts";
import { oneLine } from "../../base/text.ts";
import type { Api } from "../api.ts";
import { Repository } from "./shapes.ts";

const MUTATION = `mutation ($input: EnablePullRequestAutoMergeInput!) {
  enablePullRequestAutoMerge(input: $input) { clientMutationId }
}`;
const Answer = z.object({ errors: z.array(z.object({ message: z.string() })).default([]) });

/** Only GraphQL has auto-merge. It reports a refusal inside an answer with status 200. */
export async function enableAutoMerge(
  api: Api,
  { base, repo }: { base: string; repo: string },
  pull: number,
  commit: string,
): Promise<void> {
  const [repository, { node_id }] = await Promise.all([
    api.call(`GET ${repo}`, Repository),
    api.call(`GET ${repo}/pulls/${pull}`, z.object({ node_id: z.string() })),
  ]);
  const input = { pullRequestId: node_id, expectedHeadOid: commit, mergeMethod: methodOf(repository) };
  const route = `POST ${base.replace(/\/api\/v3$/, "/api")}/graphql`;
  const { errors } = await api.call(route, Answer, { query: MUTATION, variables: { input } });
  if (errors.length) throw new Fault(`GitHub: ${oneLine(errors.map(({ message }) => message).join(" "), 400)}`);
}

function methodOf({ allow_squash_merge, allow_merge_commit }: z.infer<typeof Repository>): string {
  if (allow_squash_merge !== false) return "SQUASH";
  return allow_merge_commit === false ? "REBASE" : "MERGE";
}
