import { type Command, InvalidArgumentError } from "commander";
import type { Rendered } from "../../adopt/render.ts";
import { paragraphs } from "../../base/text.ts";
import { interruption } from "../guard.ts";
import { print } from "../report-flags.ts";
import { toRunOptions } from "../run-flags.ts";
import { addSomeRunFlags } from "../some-run-flags.ts";

const FLAGS = ["issue", "file", "repo", "base", "type", "layer", "forge", "test-command", "lint-command", "sandbox"];

function variable(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value = ""] = /^(\w+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError("Write it as name=value.");
  return { ...earlier, [name]: value };
}

export function register(program: Command): void {
  addSomeRunFlags(program.command("render"), FLAGS)
    .description("show all that an agent would be sent, with its size; needs no key")
    .argument("<prompt>", "such as plan, build-code or review")
    .argument("[request]", "what should change")
    .option("--run <id>", "fill today's template from that run's request, artifacts and files")
    .option("--var <name=value>", "a variable that a script would pass; repeatable", variable)
    .option("--json", "print { version, system, tools, prompt, toolsAssumed, bytes }")
    .addHelpText(
      "after",
      '\nExample:\n  phasekit render plan "Add a discount code"\n  phasekit render review --run 3f9a',
    )
    .action(async (prompt: string, request: string | undefined, flags, command: Command) => {
      const { render } = await import("../../adopt/render.ts");
      const { withInput } = await import("../command.ts");
      const own = { request, run: flags.run, variables: flags.var, env: process.env, signal: interruption() };
      const rendered = await render(prompt, await withInput({ ...toRunOptions(command), ...own }));
      print(flags.json, rendered, describe(rendered));
    });
}

function describe({ version, system, tools, prompt, toolsAssumed, bytes }: Rendered): string {
  const figure = (count: number) => count.toLocaleString("en-US");
  const heading = (title: string, size: number) => `──── ${title}: ${figure(size)} bytes ────`;
  return paragraphs(
    heading("System prompt", bytes.system),
    system,
    heading("Tools", bytes.tools),
    toolsAssumed && "A script chooses this agent's tools and what it submits. These are the read-only ones.",
    ...tools.map(({ name, description, parameters }) => `${name}: ${description}\n${JSON.stringify(parameters)}`),
    heading(`Prompt ${version}`, bytes.prompt),
    prompt,
    heading("The whole request", bytes.request),
    `About ${figure(Math.round(bytes.request / 4))} tokens, at four bytes a token.`,
  );
}
