import type { Plan } from "../artifacts/plan.ts";
import { unlinked } from "../base/markdown.ts";
import { oneLine } from "../base/text.ts";
import { issueTypeOf } from "../run/issue-type.ts";
import type { Run } from "../run/run.ts";

const PREFIXES = { feature: "feat", bug: "fix", task: "chore", patch: "fix" };
const CONVENTIONAL = /^((?:feat|fix|chore|docs|refactor|perf|test|build|ci|style|revert)(?:\([^)]*\))?!?): */;

/** The conventional subject of the commit and the pull request. `lead` goes between its prefix and its words. */
export function titleOf(run: Run, lead = ""): string {
  const title = oneLine(run.artifact<Plan>("plan")?.title ?? run.request.title, 200);
  const prefix = CONVENTIONAL.exec(title)?.[1] ?? PREFIXES[issueTypeOf(run) ?? "task"];
  const words = title
    .replace(CONVENTIONAL, "")
    .replace(/^fix(?:e[sd])?:? +(?=\S)/i, (verb) => (prefix.startsWith("fix") ? "" : verb))
    .replace(/^\p{Lu}(?=\p{Ll}*(\s|$))/u, (letter) => letter.toLowerCase())
    .replace(/\.$/, "");
  return unlinked(oneLine(`${prefix}: ${lead}${words}`, 72));
}
