import path from "node:path";
import { Argument, type Command } from "commander";
import fs from "fs-extra";
import { UsageError } from "../../base/errors.ts";
import { writeAtomic } from "../../base/files.ts";
import { ownCommand } from "../../base/own-command.ts";
import { whyNotName } from "../../layer/skills/lint.ts";
import { openRepository } from "../../workspace/repository.ts";
import type { Whereabouts } from "../project-skills.ts";

const STARTERS = {
  skill: (name: string) => `---
name: "${name}"
description: What it helps with, and when an agent should use it. Agents see only this until they call it.
# allowed-tools: Read, Grep, Glob, Bash(git log *)
# context: fork
---

Write the steps for an agent here. Put long reference material in files beside this one, and name them.

The agent passed: $ARGUMENTS
`,
  command: (name: string) => `---
name: "${name}"
description: What it does, for the list that "phasekit run" prints.
argument-hint: "[topic]"
allowed-tools: Read, Grep, Glob
---

Write what the agent should do in \${project_name} here, and what its answer should hold.

The person passed: $ARGUMENTS
`,
};

export function register(program: Command): void {
  program
    .command("new")
    .description("start a skill or a command in the project's layer")
    .addArgument(new Argument("<kind>").choices(Object.keys(STARTERS)))
    .argument("<name>", "lower-case letters, digits and hyphens")
    .option("--repo <dir>", "the repository (default: this folder)")
    .option("--layer <dir>", "where it goes (default: agentic-layer)")
    .addHelpText("after", "\nExample:\n  phasekit new skill release-notes")
    .action(create);
}

async function create(kind: keyof typeof STARTERS, name: string, { repo = ".", layer }: Whereabouts): Promise<void> {
  const why = whyNotName(name);
  if (why) throw new UsageError(`Cannot start that ${kind}: ${why}.`);
  const layerDir = layer ?? path.join((await openRepository(repo, process.env)).root, "agentic-layer");
  const stem = path.resolve(layerDir, `${kind}s`, name);
  const [flat, inFolder] = [`${stem}.md`, path.join(stem, "SKILL.md")];
  const taken = [flat, inFolder].find((file) => fs.existsSync(file));
  if (taken) throw new UsageError(`${taken} already exists. Edit it, or choose another name.`);
  const file = kind === "skill" ? inFolder : flat;
  writeAtomic(file, STARTERS[kind](name));
  const next = `${ownCommand()} check && ${ownCommand()} run ${name}`;
  process.stdout.write(`Created ${path.relative(".", file)}\nEdit it, then: ${next}\n`);
}
