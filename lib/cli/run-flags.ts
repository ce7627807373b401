import { type Command, InvalidArgumentError, Option } from "commander";
import { DEFAULT_LIMITS } from "../run/budget.ts";
import { IssueType, type Limits, type RunOptions } from "../run/options.ts";

const LIMITS = ["budget", "maxTokens", "maxTurns", "maxMinutes"] as const;
export const repeatable = (value: string, earlier: string[] = []) => [...earlier, value];
const choice = (flags: string, description: string, choices: readonly string[]) =>
  new Option(flags, description).choices(choices);

export function positive(text: string): number {
  const value = Number(text.replace(/^\$|_/g, ""));
  if (!(value > 0 && Number.isFinite(value))) throw new InvalidArgumentError("It must be a number above zero.");
  return value;
}

/** `[phase=]number`, collected by phase, with "" for the whole run. */
function cap(text: string, earlier: Record<string, number> = {}): Record<string, number> {
  const [, phase = "", amount = ""] = /^(?:(.+)=)?(.*)$/s.exec(text) ?? [];
  return { ...earlier, [phase]: positive(amount) };
}

function price(text: string, earlier: RunOptions["prices"] = {}): RunOptions["prices"] {
  const [, model, amounts = ""] = /^(.+)=([\d.]+(?:,[\d.]+){1,3})$/.exec(text) ?? [];
  const [input = 0, output = 0, cacheRead, cacheWrite] = amounts.split(",").map(Number);
  if (!model) throw new InvalidArgumentError("Write it as provider/id=input,output in dollars for a million tokens.");
  return { ...earlier, [model]: { input, output, cacheRead, cacheWrite } };
}

/** The flags that say what one run is about. */
export function addRequestFlags(command: Command): Command {
  return command
    .argument("[request]", "what should change")
    .optionsGroup("The request:")
    .option("--issue <number or URL>", "take it from an issue")
    .option("--file <path or ->", "take it from a file, or from standard input");
}

/** The flags that say how runs are made. */
export function addRunFlags(command: Command): Command {
  return command
    .optionsGroup("The project:")
    .option("--repo <dir>", "the repository (default: this folder)")
    .option("--base <branch>", "where to start and deliver (default: the remote's default, else the current branch)")
    .addOption(choice("--type <type>", "the kind of work (default: from the labels or the plan)", IssueType.options))
    .option("--setup-command <command>", "installs what the tests need (default: detected)")
    .option("--test-command <command>", "runs a suite; repeatable (default: detected)", repeatable)
    .option("--lint-command <command>", "(default: detected)")
    .option("--typecheck-command <command>", "(default: detected)")
    .option("--copy <path>", "an ignored file that the tests need, such as .env; repeatable", repeatable)
    .addOption(choice("--forge <name>", "where to deliver (default: from origin)", ["github", "gitlab", "local"]))
    .option("--layer <dir>", "your prompts, gates and skills (default: agentic-layer)")
    .optionsGroup("Models and caps:")
    .option("--model <[phase=]provider/id>", "repeatable (default: by the key that is set)", repeatable)
    .option("--fallback-model <provider/id>", "takes over when a model stays unavailable or refuses")
    .option("--price <model=in,out>", "dollars for a million tokens, for an unlisted model; repeatable", price)
    .option("--context-window <tokens>", "for an unlisted model", positive)
    .option("--budget <[phase=]usd>", `repeatable (default: ${DEFAULT_LIMITS.budget})`, cap)
    .option("--max-tokens <[phase=]n>", `repeatable (default: ${DEFAULT_LIMITS.maxTokens})`, cap)
    .option("--max-turns <[phase=]n>", "repeatable", cap)
    .option("--max-minutes <[phase=]n>", "repeatable", cap)
    .optionsGroup("Confinement:")
    .addOption(choice("--sandbox <mode>", "(default: auto)", ["auto", "require", "off"]))
    .addOption(choice("--network <mode>", "for sandboxed commands (default: on)", ["on", "off"]))
    .option("--pass-env <name>", "a variable that commands get although it looks secret; repeatable", repeatable)
    .optionsGroup("Stopping and resuming:")
    .option("--resume <id>", "go on with a run; its options are remembered")
    .option("--note <text>", "with --resume: guidance for the next agent, or an answer")
    .option("--approve", "with --resume: approve what the run waits on")
    .option("--reject", "with --resume: reject it, or close an escalated run")
    .option("--notify <target>", "issue, a webhook's URL, or env:NAME; repeatable", repeatable)
    .option("--mention <text>", "put before each notification, such as @team")
    .option("--state-remote <remote>", "push the run's state there, so that another machine can resume it")
    .optionsGroup("Options:")
    .option("--json", "print the result as one JSON object");
}

/** The options that the parsed flags stand for. Flags that are no options of a run pass through unchanged. */
export function toRunOptions(command: Command): RunOptions {
  const { json: _, price: prices, ...flags } = command.opts();
  const options: RunOptions = { ...flags, prices };
  const phaseLimits: Record<string, Limits> = {};
  for (const limit of LIMITS) {
    const { "": whole, ...byPhase }: Record<string, number> = flags[limit] ?? {};
    options[limit] = whole;
    for (const [phase, amount] of Object.entries(byPhase))
      phaseLimits[phase] = { ...phaseLimits[phase], [limit]: amount };
  }
  return { ...options, phaseLimits };
}
