import { createInterface } from "node:readline/promises";
import { buffer } from "node:stream/consumers";
import { Command, Option } from "commander";
import { UsageError } from "../base/errors.ts";
import { decodeText } from "../base/files.ts";
import { oneLine, plain } from "../base/text.ts";
import { describeOutcome } from "../report/outcome.ts";
import { Progress } from "../report/progress.ts";
import type { RunEvent } from "../run/events.ts";
import type { RunOptions } from "../run/options.ts";
import type { Definition } from "../workflow/definition.ts";
import { execute } from "../workflow/execute.ts";
import type { RunResult } from "../workflow/result.ts";
import { doubtfulPhases } from "./doubtful-phases.ts";
import { EXIT_CODES, guarded, interruption, printJson, strict } from "./guard.ts";
import { addRequestFlags, addRunFlags, toRunOptions } from "./run-flags.ts";

/** Runs a workflow as a command: parses its arguments, shows progress, prints the result and sets the exit code. */
export function runAsCommand(definition: Definition, argv: string[]): Promise<void> {
  return guarded(argv, async () => {
    const { launcher, description = "" } = definition;
    const command = addRunFlags(addRequestFlags(strict(new Command(launcher)).description(description)));
    const own = Object.entries(definition.flags ?? {}).map(([flags, help]) => new Option(flags, help));
    for (const option of own) command.addOption(option);
    command.addHelpText("after", `\nExample:\n  ${launcher} --repo ../shop "The cart total ignores quantities"`);
    command.allowExcessArguments().parse(withRequestLast(argv, command), { from: "user" });
    if (command.args.length > 1)
      throw new UsageError(`Put the request in quotes: "${oneLine(command.args.join(" "))}"`);

    const flags: RunOptions["flags"] = {};
    for (const name of own.map((option) => option.attributeName())) {
      const value = command.getOptionValue(name);
      if (value !== undefined) flags[name] = value;
      // A script's --env or --id is not the option of that name.
      command.setOptionValue(name, undefined);
    }
    const options = await withInput({ ...toRunOptions(command), request: command.args[0], flags });
    await runShown(definition, options, command.opts().json);
  });
}

/** `--file -` stands for standard input, which only a command may read. */
export async function withInput<Options extends RunOptions>(options: Options): Promise<Options> {
  if (options.file !== "-" || options.request || options.resume) return options;
  return { ...options, file: undefined, request: decodeText(await buffer(process.stdin)) };
}

/** A request such as "--verbose is ignored" starts like a flag, but no flag's name has a space. */
function withRequestLast(argv: string[], command: Command): string[] {
  const isValue = (index: number) => command.options.some(({ required, long }) => required && long === argv[index - 1]);
  const at = argv.findIndex((word, index) => /^-[^=]*\s/.test(word) && !isValue(index));
  return at < 0 || argv.includes("--") ? argv : [...argv.toSpliced(at, 1), "--", ...argv.slice(at, at + 1)];
}

/** Runs a workflow with progress on stderr and its outcome on stdout, and sets the exit code. */
export async function runShown(definition: Definition, options: RunOptions, json = false): Promise<RunResult> {
  let resume: string | undefined;
  const onEvent = (event: RunEvent) => {
    if (event.type === "end") resume = event.resume;
  };
  const result = await runWithProgress(definition, { ...options, onEvent });
  (json ? process.stderr : process.stdout).write(`\n${plain(describeOutcome(result, resume))}\n`);
  if (json) printJson(result);
  process.exitCode = EXIT_CODES[result.status];
  return result;
}

/** Runs a workflow for the person at the terminal: they see its progress, answer its questions, and can interrupt it. */
export function runWithProgress(definition: Definition, options: RunOptions): Promise<RunResult> {
  const progress = new Progress(process.stderr, process.env);
  for (const text of doubtfulPhases(definition, options)) progress.show({ type: "notice", level: "warning", text });
  const signal = interruption();
  const present = process.stdin.isTTY && process.stderr.isTTY && !process.env.CI;
  const ask = present ? (question: string) => progress.suspended(() => askAtPrompt(question, signal)) : undefined;
  const onEvent = (event: RunEvent) => {
    progress.show(event);
    options.onEvent?.(event);
  };
  return execute(definition, { ...options, signal, ask, onEvent }).finally(() => progress.close());
}

async function askAtPrompt(question: string, signal: AbortSignal): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Readline keeps Ctrl-C for itself, and on Ctrl-D it would leave the question open for ever.
  const interrupt = () => process.emit("SIGINT");
  terminal.on("SIGINT", interrupt).on("close", interrupt);
  try {
    process.stderr.write(`\n${plain(question)}\n`);
    return await terminal.question("> ", { signal });
  } finally {
    terminal.off("close", interrupt).close();
  }
}
