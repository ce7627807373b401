import { fieldOf } from "../base/errors.ts";
import { IssueType } from "./options.ts";
import type { Run } from "./run.ts";

/** The kind of work: as the flag or the issue's labels say, else the intent, else the plan. */
export function issueTypeOf(run: Run): IssueType | undefined {
  const said = run.request.type ?? fieldOf(run.artifact("intent"), "type") ?? fieldOf(run.artifact("plan"), "type");
  return IssueType.safeParse(said).data;
}
