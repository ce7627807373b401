import path from "node:path";
import { pathToFileURL } from "node:url";
import { Command } from "commander";
import fs from "fs-extra";
import { UsageError } from "../base/errors.ts";
import { codeRoot, packageRoot } from "../base/files.ts";
import { didYouMean } from "../base/text.ts";
import { listWorkflows } from "./find-workflow.ts";
import { guarded, strict } from "./guard.ts";

const COMMANDS = path.join(codeRoot, "lib/cli/commands");

/** The `phasekit` command. Each file in `commands/` registers its own, and only the one that is named is loaded. */
export function runProgram(argv: string[]): Promise<void> {
  return guarded(argv, async () => {
    const { version, description } = fs.readJsonSync(path.join(packageRoot, "package.json"));
    const program = strict(new Command("phasekit")).description(description).version(version).enablePositionalOptions();
    const files = fs.readdirSync(COMMANDS).filter((file) => /^[\w-]+\.[jt]s$/.test(file));
    const named = (name?: string) => files.filter((file) => path.parse(file).name === name);
    // The single phases share one file. Help lists the commands in the order of their files.
    const likely = /^(?!help)\w/.test(argv[0] ?? "") ? [...named(argv[0]), ...named("phases")] : [];
    for (const file of new Set([...likely, ...files])) {
      const { register }: { register(program: Command): void } = await import(
        pathToFileURL(path.join(COMMANDS, file)).href
      );
      register(program);
      if (program.commands.some((command) => command.name() === argv[0])) break;
    }
    program.addHelpText(
      "after",
      '\nExample:\n  phasekit doctor\n  phasekit run sdlc "The cart total ignores quantities"',
    );
    program.on("command:*", ([name]: string[]) => {
      const known = program.commands.map((command) => command.name());
      const workflow = 'A workflow starts as in: phasekit run sdlc "What should change"';
      const hint = listWorkflows("agentic-layer").has(`${name}`) ? "" : didYouMean(`${name}`, known);
      throw new UsageError(`There is no command "${name}".${hint} ${workflow}`);
    });
    // A single phase has a parser of its own, which "help plan" would not ask.
    const [first, topic] = argv;
    await program.parseAsync(first === "help" && topic ? [topic, "--help"] : argv, { from: "user" });
  });
}
