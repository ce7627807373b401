import { type Command, Option } from "commander";
import type { Variant } from "../../eval/attempt.ts";
import { describeEvaluation } from "../../report/evaluation.ts";
import { DEFAULT_LIMITS } from "../../run/budget.ts";
import { mergeSettings, type RunOptions } from "../../run/options.ts";
import { addWorkflowFlags, loadDefinition, whole } from "../backlog.ts";
import { EXIT_CODES, interruption } from "../guard.ts";
import { print, tell } from "../report-flags.ts";
import { positive, repeatable, toRunOptions } from "../run-flags.ts";
import { addSomeRunFlags, PROJECT_FLAGS } from "../some-run-flags.ts";

interface Flags extends Pick<RunOptions, "repo" | "budget" | "maxTokens"> {
  commits: number;
  from?: string;
  workflow?: string;
  vsLayer?: string;
  vsModel?: string[];
  json?: boolean;
}

const FLAGS = [...PROJECT_FLAGS, "model", "price", "context-window", "max-turns", "max-minutes"];

export function register(program: Command): void {
  const sandbox = new Option("--sandbox <mode>", "it is what hides the later history (default: require)");
  addWorkflowFlags(addSomeRunFlags(program.command("eval"), FLAGS))
    .description("try a layer or a model on the project's own past commits, graded by their tests")
    .option("--vs-layer <dir>", "compare with this layer")
    .option("--vs-model <[phase=]provider/id>", "compare with this model; repeatable", repeatable)
    .option("--commits <n>", "how many commits to grade", whole, 5)
    .option("--from <commit>", "the newest commit to consider (default: HEAD)")
    .option("--budget <usd>", `for the whole eval (default: ${DEFAULT_LIMITS.budget})`, positive)
    .option("--max-tokens <n>", `for the whole eval (default: ${DEFAULT_LIMITS.maxTokens})`, positive)
    .addOption(sandbox.choices(["auto", "require", "off"]))
    .addOption(new Option("--network <mode>", "for all but set-up (default: off)").choices(["on", "off"]))
    .option("--json", "print { status, variants, cases, skipped, usage }")
    .addHelpText("after", "\nExample:\n  phasekit eval --vs-layer ./new-layer --commits 10 --budget 30")
    .action(async (flags: Flags, command: Command) => {
      const { evaluate } = await import("../../eval/evaluate.ts");
      const variants = await variantsOf(flags, toRunOptions(command));
      const result = await evaluate({ ...flags, variants, env: process.env, signal: interruption(), log: tell });
      print(flags.json, result, `\n${describeEvaluation(result)}`);
      process.exitCode = EXIT_CODES[result.status];
    });
}

/** B is A with the `--vs-` flags laid over it. Each takes its script from its own layer. */
async function variantsOf(
  { vsLayer, vsModel, workflow = "sdlc", repo = "." }: Flags,
  a: RunOptions,
): Promise<Variant[]> {
  const b = { ...a, layer: vsLayer ?? a.layer, model: [a.model ?? [], vsModel ?? []].flat() };
  const variants: Variant[] = [];
  for (const [name, options] of Object.entries(vsLayer || vsModel ? { A: a, B: b } : { A: a })) {
    variants.push({ name, options, definition: await loadDefinition(workflow, repo, mergeSettings({}, options)) });
  }
  return variants;
}
