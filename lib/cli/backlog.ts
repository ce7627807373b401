import path from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { Loader } from "../backlog/job.ts";
import { UsageError } from "../base/errors.ts";
import { didYouMean } from "../base/text.ts";
import type { RunOptions } from "../run/options.ts";
import { loadWorkflow } from "./find-workflow.ts";

export const QUEUE_HELP = "a postgres:// or redis:// URL, or env:NAME for a variable that holds one";

export function whole(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number above zero.");
  return Number(text);
}

/** The flags that choose a workflow, and pass it its own. */
export function addWorkflowFlags(command: Command): Command {
  return command
    .option("--workflow <name or path>", "what to run for each (default: sdlc)")
    .option("--flags <name[=value]...>", "the workflow's own flags, without their dashes", flag);
}

function flag(text: string, earlier: RunOptions["flags"] = {}): RunOptions["flags"] {
  const [name = "", ...value] = text.split("=");
  const attribute = name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
  return { ...earlier, [attribute]: value.length ? value.join("=") : true };
}

export const loadDefinition: Loader = async (name, repo, { layer, flags = {} }) => {
  const { definition } = await loadWorkflow(name, layer ?? path.join(repo, "agentic-layer"));
  if (!definition) throw new UsageError(`${name} is a batch. Pass a workflow that takes one request to --workflow.`);
  const declared = Object.keys(definition.flags ?? {}).map((each) => new Option(each).attributeName());
  const unknown = Object.keys(flags).find((given) => !declared.includes(given));
  if (unknown === undefined) return definition;
  throw new UsageError(`The workflow ${definition.name} has no flag "${unknown}".${didYouMean(unknown, declared)}`);
};
