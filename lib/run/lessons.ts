import path from "node:path";
import fs from "fs-extra";
import type { Verdict } from "../artifacts/verdict.ts";
import type { Fix } from "../artifacts/work.ts";
import { fieldOf } from "../base/errors.ts";
import { readText, writeAtomic } from "../base/files.ts";
import { bullets, digest, oneLine } from "../base/text.ts";
import { stateHome } from "./home.ts";
import type { Run } from "./run.ts";

const MAX_LESSON_CHARS = 300;
const MAX_LESSONS_A_RUN = 3;
const MAX_SENT_CHARS = 1500;
const MAX_RUNS_KEPT = 30;

/**
 * Keeps what a delivered run has learnt, for later plans in its repository. Each run has a file of its own,
 * so runs need no lock, and a resume replaces what the run wrote before.
 */
export function keepLessons(run: Run): void {
  const lessons = lessonsOf(run).slice(-MAX_LESSONS_A_RUN);
  if (!lessons.length || !run.artifact("deploy")) return;
  const folder = folderOf(run);
  writeAtomic(path.join(folder, `${run.parts.header.at}-${run.id}.txt`), `${lessons.join("\n")}\n`);
  for (const file of newestFirst(folder).slice(MAX_RUNS_KEPT)) fs.rmSync(file, { force: true });
}

/** The repository's newest lessons, as many as fit. */
export function readLessons(run: Run): string {
  const lines = newestFirst(folderOf(run)).flatMap(linesOf);
  const sent: string[] = [];
  for (const line of new Set(lines)) {
    if (bullets([...sent, line]).length > MAX_SENT_CHARS) break;
    sent.push(line);
  }
  return bullets(sent);
}

function lessonsOf(run: Run): string[] {
  const findings = run.artifact("rewind") ? run.artifacts<Verdict>("review").flatMap((said) => said.findings) : [];
  const rebuilds = findings.filter(({ severity, architectural }) => severity === "blocker" && architectural);
  const fixes = run.artifacts<Fix>("fix", ["rewind"]).filter(({ files }) => files.length);
  // Of several fixes in a row in one loop only the last worked, so the others' diagnoses are not passed on.
  const healing = fixes.filter(({ loop }, index) => loop !== fixes[index + 1]?.loop);
  const lessons = [
    ...rebuilds.map(({ description, suggestion = "" }) => `An approach was rejected: ${description} ${suggestion}`),
    ...healing.map(({ lesson, problem, summary }) => lesson || `After "${problem}": ${summary}`),
    ...run.artifacts("lesson").map((result) => fieldOf(result, "summary")),
  ];
  return lessons.flatMap((lesson) => oneLine(String(lesson ?? ""), MAX_LESSON_CHARS) || []);
}

function folderOf({ parts }: Run): string {
  const { gitDir } = parts.workspace.repository;
  const name = path.basename(gitDir.replace(/\/?\.git$/, ""));
  return path.join(stateHome(parts.env), "lessons", `${name}-${digest(gitDir)}`);
}

function newestFirst(folder: string): string[] {
  const names = fs.existsSync(folder) ? fs.readdirSync(folder) : [];
  return names
    .filter((name) => name.endsWith(".txt"))
    .sort()
    .reverse()
    .map((name) => path.join(folder, name));
}

/** People edit these files, and another run may just have removed one. Neither may stop a plan. */
function linesOf(file: string): string[] {
  try {
    return readText(file)
      .split("\n")
      .flatMap((line) => oneLine(line, MAX_LESSON_CHARS) || []);
  } catch {
    return [];
  }
}
