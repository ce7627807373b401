import { z } from "zod";
import { matcher } from "../../project/paths.ts";
import { changesOf, defineCriterion, measured, unmeasured } from "./criterion.ts";

const isChangelog = matcher([
  "**/{CHANGELOG,CHANGES,HISTORY,NEWS,Changelog,ChangeLog,History,changelog}{,.md,.markdown,.mdx,.rst,.txt,.adoc}",
  "**/{.changeset,changelog.d,newsfragments}/*",
]);

export const changelogEntry = defineCriterion({
  options: z.strictObject({}),
  async measure(facts) {
    const { workspace, header } = facts.run.parts;
    const changed = (await changesOf(facts)).find(({ path, status }) => isChangelog(path) && status !== "deleted");
    if (changed) return measured(true, `${changed.path} is updated`);
    const kept = (await workspace.trees.files(header.baseCommit)).some(isChangelog);
    return kept ? measured(false, "the changelog has no new entry") : unmeasured("the project keeps no changelog");
  },
});
