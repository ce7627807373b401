import path from "node:path";
import fs from "fs-extra";
import { messageOf } from "../../base/errors.ts";
import { readText } from "../../base/files.ts";
import { fenced, paragraphs, section, truncate } from "../../base/text.ts";
import type { Arguments } from "../../layer/skills/arguments.ts";
import { type Command, fillBody } from "../../layer/skills/body.ts";
import { foldersOf, folderVariables, type Skill } from "../../layer/skills/skill.ts";
import type { Run } from "../../run/run.ts";
import type { Policy } from "../permissions.ts";
import { variablesOf } from "../prompt.ts";
import { confine } from "../tools/confine.ts";
import { resolveVariable } from "../variables.ts";

const COMMAND_SECONDS = 120;
const MAX_INSERT_CHARS = 20_000;
const MAX_FILES_NAMED = 30;

/** One call of a skill. */
export interface Use {
  skill: Skill;
  given: Arguments;
  /** That of the caller, before the skill narrows it. */
  policy: Policy;
  variables?: Record<string, unknown>;
}

/** The name that a script keeps a skill's result under. It is not the bare name, which a phase's artifact may have. */
export function artifactOf(name: string): string {
  return `skill_${name.replace(/\W/g, "_")}`;
}

/** A skill's body as a model gets it: filled in, with its context files and the way to its supporting files. */
export async function instructionsOf(run: Run, { skill, given, policy, variables }: Use): Promise<string> {
  shareFiles(run, skill);
  for (const what of skill.ignored)
    run.parts.emit({ type: "notice", level: "warning", text: `${skill.file}: ${what}` });
  const own: Record<string, unknown> = { ...folderVariables(skill), ...variables };
  const known = variablesOf(run, own);
  const variable = (name: string) => {
    if (Object.hasOwn(own, name)) return () => own[name];
    const source = [artifactOf(name), name].find((candidate) => known.has(candidate));
    return source === undefined ? undefined : () => resolveVariable(run, source);
  };
  const body = await fillBody(skill.body, {
    file: skill.file,
    given,
    variable,
    run: (it) => outputOf(run, policy, it),
  });
  const context = skill.context.map((file) => section(file, contextFile(run, skill, file)));
  return paragraphs(body, ...context, supportingFiles(skill));
}

export function shareFiles(run: Run, skill: Skill): void {
  for (const folder of foldersOf(skill)) run.parts.shell.share(folder);
}

/** A skill runs only what the phase that calls it could run itself. */
export function whyNoShell(policy: Policy, command: string): string | undefined {
  return policy.allowsTool("shell") ? policy.whyNotRun(command) : "This phase has no shell.";
}

async function outputOf(run: Run, policy: Policy, { script, env, shown }: Command): Promise<string> {
  const why = whyNoShell(policy, shown);
  if (why) return `[Not run: ${shown}. ${why}]`;
  run.parts.emit({ type: "action", text: shown });
  const options = { env, timeoutSeconds: COMMAND_SECONDS, log: "skill" };
  const { output, exitCode, timedOut } = await run.parts.shell.run(script, options);
  const ending = timedOut ? `[timed out after ${COMMAND_SECONDS} seconds]` : exitCode && `[exit code ${exitCode}]`;
  return [truncate(output.trimEnd(), MAX_INSERT_CHARS), ending].filter(Boolean).join("\n");
}

/** A file beside the skill, or else the project's as it is now. Nothing else can be named. */
function contextFile(run: Run, skill: Skill, file: string): string {
  const folder = path.dirname(skill.file);
  try {
    const { absolute } = confine(fs.existsSync(path.join(folder, file)) ? folder : run.worktree, file);
    return fenced(truncate(readText(absolute), MAX_INSERT_CHARS));
  } catch (error) {
    run.parts.emit({ type: "notice", level: "warning", text: `${skill.file}: context: ${messageOf(error)}` });
    return "[This file could not be read.]";
  }
}

function supportingFiles({ file }: Skill): string {
  const { dir, base } = path.parse(file);
  if (base.toLowerCase() !== "skill.md") return "";
  const names = fs
    .readdirSync(dir, { withFileTypes: true })
    .filter(({ name }) => name !== base && !name.startsWith("."))
    .map((entry) => entry.name + (entry.isDirectory() ? "/" : ""));
  if (!names.length) return "";
  return `This skill's files are in ${dir}/ and are read by their full paths: ${names.slice(0, MAX_FILES_NAMED).join(", ")}`;
}
