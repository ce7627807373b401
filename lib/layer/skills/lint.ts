import path from "node:path";
import fs from "fs-extra";
import { piecesOf } from "./body.ts";
import type { Catalogue } from "./catalogue.ts";
import type { Skill } from "./skill.ts";

export interface Finding {
  file: string;
  /** An `error` stops the file from working as it is written. */
  level: "error" | "warning";
  message: string;
}

const MAX_NAME_CHARS = 64;
const MAX_DESCRIPTION_CHARS = 1024;
const MAX_LINES = 500;
const LINK = /\]\(\s*(?:<([^>\n]+)>|([^\s)]+))[^)\n]*\)/g;

/** What is wrong with the skills and commands of a catalogue. `root` is the project's. */
export function lintCatalogue({ skills, broken, hidden }: Catalogue, root: string): Finding[] {
  const shadowed = hidden.filter(({ skill }) => skill.origin !== "built-in");
  const findings = [
    ...broken.map((entry) => ({ entry, errors: [entry.problem], warnings: [] })),
    ...skills.map((entry) => ({ entry, errors: errorsOf(entry, root), warnings: warningsOf(entry) })),
    ...shadowed.map(({ skill, by }) => ({ entry: skill, errors: [], warnings: [`it is hidden by ${by.file}`] })),
  ];
  return findings.flatMap(({ entry: { file, origin }, errors, warnings }) => {
    // A project's check must not fail for what only one person has installed.
    const level = origin === "user" || origin === "plugin" ? "warning" : "error";
    return [
      ...errors.map((message): Finding => ({ file, level, message })),
      ...warnings.map((message): Finding => ({ file, level: "warning", message })),
    ];
  });
}

export function whyNotName(name: string): string | undefined {
  if (name.length > MAX_NAME_CHARS) return `the name has ${name.length} characters, and the limit is ${MAX_NAME_CHARS}`;
  if (/^[a-z0-9]+(-[a-z0-9]+)*$/.test(name)) return undefined;
  return `the name "${name}" must be lower-case letters and digits, with single hyphens between them`;
}

function errorsOf({ declaredName, stem, prefix, description, body, context, file }: Skill, root: string): string[] {
  const exists = (target: string) => [path.dirname(file), root].some((dir) => fs.existsSync(path.resolve(dir, target)));
  const name = declaredName ?? stem;
  return [
    whyNotName(name.startsWith(prefix) ? name.slice(prefix.length) : name),
    description.length > MAX_DESCRIPTION_CHARS &&
      `the description has ${description.length} characters, and the limit is ${MAX_DESCRIPTION_CHARS}`,
    ...linksIn(body).map((target) => !exists(target) && `the link to ${target} is broken`),
    ...context.map((target) => !exists(target) && `the context file ${target} does not exist`),
  ].filter((message) => typeof message === "string");
}

function warningsOf(skill: Skill): string[] {
  const { declaredName, stem, prefix, argumentHint, body, ignored, forAgents, forPeople } = skill;
  const countsFromOne = argumentHint !== "" && /\$1\b/.test(body) && !/\$0|\$ARGUMENTS\[0/.test(body);
  const lines = body.split("\n").length;
  return [
    declaredName !== undefined &&
      ![stem, prefix + stem].includes(declaredName) &&
      `the name "${declaredName}" is not that of its file or folder, "${stem}"`,
    lines > MAX_LINES && `it has ${lines} lines. Keep it to ${MAX_LINES}, and move the rest to supporting files`,
    countsFromOne && "it uses $1 but not $0. Arguments count from 0, so $1 is the second",
    !forAgents && !forPeople && "neither agents nor people may call it, so only a script can",
    ...ignored,
  ].filter((message) => typeof message === "string");
}

/** The relative targets of the links outside code. */
function linksIn(body: string): string[] {
  const prose = piecesOf(body).map(({ kind, text }) => (kind === "prose" ? text : " "));
  const targets = [...prose.join("").matchAll(LINK)]
    .map(([, bracketed, plain]) => (bracketed ?? plain ?? "").replace(/[#?].*/, "").replaceAll("%20", " "))
    .map((target) => target.replace(/^(\$\{CLAUDE_SKILL_DIR\}|\{baseDir\})\//, ""))
    .filter((target) => target && !/^[a-z][\w+.-]*:|^\/|[${]/i.test(target));
  return [...new Set(targets)];
}
