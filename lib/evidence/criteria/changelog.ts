import { z } from "zod";
import { matcher } from "../../project/paths.ts";
import { defineCriterion, measured, unmeasured } from "./criterion.ts";

const isChangelog = matcher(["**/{CHANGELOG,CHANGES,HISTORY,NEWS,changelog}{,.*}", "{.changeset,changelog.d}/*"]);

export const changelogEntry = defineCriterion({
  options: z.strictObject({}),
  async measure({ run, tree }) {
    const { workspace, header } = run.parts;
    if (!(await workspace.trees.files(tree)).some(isChangelog)) return unmeasured("the project keeps no changelog");
    const changed = (await workspace.trees.changes(header.baseCommit, tree)).find(({ path }) => isChangelog(path));
    return measured(changed !== undefined, changed ? `${changed.path} is updated` : "the changelog has no new entry");
  },
});
