import { Command } from "commander";
import { backingOf } from "../agent/skills/backing.ts";
import { textOf } from "../agent/skills/perform.ts";
import { fieldOf, UsageError } from "../base/errors.ts";
import { bullets, paragraphs, plain } from "../base/text.ts";
import { bindArguments, usageOf } from "../layer/skills/arguments.ts";
import type { Skill } from "../layer/skills/skill.ts";
import { describeOutcome } from "../report/outcome.ts";
import type { RunEvent } from "../run/events.ts";
import { checkOwnRun, closeCommand, commandDefinition } from "../workflow/command.ts";
import { runWithProgress } from "./command.ts";
import { EXIT_CODES, printJson, strict } from "./guard.ts";
import { tell } from "./report-flags.ts";
import { toRunOptions } from "./run-flags.ts";
import { addSomeRunFlags, PROJECT_FLAGS } from "./some-run-flags.ts";

const RUN_FLAGS = [
  ...PROJECT_FLAGS,
  "model",
  "fallback-model",
  "price",
  "context-window",
  "budget",
  "max-tokens",
  "max-turns",
  "max-minutes",
  "sandbox",
  "network",
  "resume",
  "note",
  "approve",
  "reject",
];

/** `phasekit run <command>`: the answer goes to stdout, and all else to stderr. Flags that are not ours are arguments. */
export async function runSkill(skill: Skill, argv: string[]): Promise<void> {
  const { name, description, argumentHint, parameters, file } = skill;
  if (!skill.forPeople) throw new UsageError(`Only agents can call ${name}: ${file} says "user-invocable: false".`);
  const described = parameters.flatMap((each) => (each.description ? `${each.name}: ${each.description}` : []));
  const program = addSomeRunFlags(strict(new Command(`phasekit run ${name}`)), RUN_FLAGS)
    .description(plain(paragraphs(description, bullets(described))))
    .usage(plain(`[options] ${argumentHint || usageOf(parameters)}`))
    .option("--yes", "commit or apply the changes without asking")
    .option("--json", "print { id, command, status, reason, result, dir, usage }")
    .allowUnknownOption()
    .allowExcessArguments()
    .parse(argv, { from: "user" });
  const { yes = false, json } = program.opts();
  const options = toRunOptions(program);
  const words = program.args.filter((word, index) => word !== "--" || index !== program.args.indexOf("--"));
  if (options.resume) checkOwnRun(name, options.resume, process.env);
  else bindArguments(skill, words);

  let resume: string | undefined;
  const onEvent = (event: RunEvent) => {
    if (event.type === "end") resume = event.resume;
  };
  const definition = { ...commandDefinition({ name, words, yes }), modelless: backingOf(skill) !== undefined };
  const ended = await runWithProgress(definition, { ...options, onEvent });
  const result = await closeCommand(ended, process.env);
  const { id, status, reason, dir, usage } = ended;
  if (json) printJson({ id, command: name, status, reason, result, dir, usage });
  else if (result !== undefined) process.stdout.write(`${plain(textOf(result, skill.json))}\n`);
  if (status !== "succeeded") tell(`\n${describeOutcome(ended, resume)}`);
  process.exitCode = EXIT_CODES[status] || (fieldOf(result, "ok") === false ? 1 : 0);
}
