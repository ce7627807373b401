import path from "node:path";
import { decodeText } from "../base/files.ts";
import { paragraphs } from "../base/text.ts";
import { isLockFile } from "../project/paths.ts";
import type { Run } from "../run/run.ts";

const MAX_RELEVANT_FILES = 20;
const IMPORT = /^\s*(?:import|from|use|using|#include|export .* from)\b.*|.*\brequire\(.*/gm;

/** A file as the base has it, so that no agent can change what later agents are told. */
async function readBase(run: Run, file: string): Promise<string> {
  const bytes = await run.parts.workspace.trees.read(run.parts.header.baseCommit, file);
  return bytes ? decodeText(bytes) : "";
}

/** The top of the tree, with the number of files in each folder. */
export async function codebaseSummary(run: Run): Promise<string> {
  const counts = new Map<string, number>();
  for (const file of await run.parts.workspace.trees.files(run.parts.header.baseCommit)) {
    const top = file.replace(/\/.*/s, "/");
    counts.set(top, (counts.get(top) ?? 0) + 1);
  }
  return [...counts].map(([name, count]) => (name.endsWith("/") ? `${name} (${count})` : name)).join(", ");
}

/** The plan's files. Before there is a plan, those whose paths share most words with the request. */
export async function relevantFiles(run: Run, planned: string[]): Promise<string[]> {
  if (planned.length) return planned;
  const wordsOf = (text: string) =>
    text
      .replace(/([a-z])([A-Z])/g, "$1 $2")
      .toLowerCase()
      .match(/\p{L}{3,}/gu) ?? [];
  const wanted = new Set(wordsOf(run.request.description));
  const files = await run.parts.workspace.trees.files(run.parts.header.baseCommit);
  const score = (file: string) =>
    [...wordsOf(file), ...wordsOf(path.parse(file).name)].filter((word) => wanted.has(word)).length;
  return files
    .map((file) => ({ file, score: score(file) }))
    .filter((entry) => entry.score > 0)
    .sort((a, b) => b.score - a.score)
    .slice(0, MAX_RELEVANT_FILES)
    .map(({ file }) => file);
}

/** The import lines of the relevant files. */
export async function dependencyGraph(run: Run, planned: string[]): Promise<string> {
  const entry = async (file: string) => {
    const lines = (await readBase(run, file)).split("\n").filter((line) => line.length < 300);
    const imports = lines.join("\n").match(IMPORT) ?? [];
    return imports.length > 0 && [`${file}:`, ...imports.map((line) => `  ${line.trim()}`)].join("\n");
  };
  return paragraphs(
    ...(await Promise.all((await relevantFiles(run, planned)).slice(0, MAX_RELEVANT_FILES).map(entry))),
  );
}

export async function changedFiles(run: Run): Promise<string> {
  const changes = await run.parts.workspace.trees.changes(run.parts.header.baseCommit, await run.tree());
  return changes.map(({ status, path }) => `${status} ${path}`).join("\n");
}

/** The run's whole change. Lock files are only named, since they would crowd out the rest. */
export async function diff(run: Run): Promise<string> {
  const text = await run.parts.workspace.trees.diff(run.parts.header.baseCommit, await run.tree());
  const isLock = (part: string) => isLockFile(/^diff --git a\/.* b\/(.*)/.exec(part)?.[1] ?? "");
  return text
    .split(/^(?=diff --git )/m)
    .map((part) => (isLock(part) ? `${part.split("\n")[0]}\n(lock file changed)\n` : part))
    .join("");
}

/** What the user has staged in their own checkout. */
export function stagedDiff(run: Run): Promise<string> {
  const { git } = run.parts.workspace.repository;
  return git.text(["diff-index", "--cached", "-p", "--no-ext-diff", "--no-textconv", "HEAD", "--"]);
}

export function recentCommits(run: Run): Promise<string> {
  const { git } = run.parts.workspace.repository;
  return git.text(["log", "-10", "--no-show-signature", "--format=%h %s", run.parts.header.baseCommit, "--"]);
}

export async function projectRules(run: Run): Promise<string> {
  const [agents, claude] = await Promise.all([readBase(run, "AGENTS.md"), readBase(run, "CLAUDE.md")]);
  // Often one is a link to the other, and git stores a link as its target's name.
  const rules = agents && agents.trim() !== "CLAUDE.md" ? agents : claude;
  return paragraphs(rules.trim(), run.parts.layer.constraints.trim());
}
