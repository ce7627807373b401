import path from "node:path";
import { parseArgs } from "node:util";
import type { Command } from "commander";
import fs from "fs-extra";
import { UsageError } from "../../base/errors.ts";
import { didYouMean, oneLine, paragraphs } from "../../base/text.ts";
import { listWorkflows, loadWorkflow } from "../find-workflow.ts";
import type { Whereabouts } from "../project-skills.ts";

export function register(program: Command): void {
  program
    .command("run")
    .description("run a workflow, by name or path, or a command; with no name, list them")
    .argument("[name]")
    .argument("[arguments...]", "see phasekit run <name> --help")
    .option("--repo <dir>", "the repository (default: this folder)")
    .option("--layer <dir>", "your prompts, gates and skills (default: agentic-layer)")
    .passThroughOptions()
    .addHelpText(
      "after",
      '\nExample:\n  phasekit run sdlc "The cart total ignores quantities"\n  phasekit run explain src/cart.js',
    )
    .action((name: string | undefined, args: string[], before: Whereabouts) => {
      return run(name, [...Object.entries(before).map(([flag, value]) => `--${flag}=${value}`), ...args]);
    });
}

async function run(name: string | undefined, args: string[]): Promise<void> {
  const { values } = parseArgs({
    args,
    strict: false,
    options: { repo: { type: "string" }, layer: { type: "string" } },
  });
  const [repo, layer] = [values.repo, values.layer].map((value) => (typeof value === "string" ? value : undefined));
  const layerDir = path.resolve(layer ?? path.join(rootOf(path.resolve(repo ?? ".")) ?? ".", "agentic-layer"));
  const workflows = [...listWorkflows(layerDir).keys()];
  if (name && (workflows.includes(name) || /\.[cm]?[jt]s$/.test(name)))
    return (await loadWorkflow(name, layerDir)).main(args);

  const { catalogue } = await (await import("../project-skills.ts")).openProject({ repo, layer });
  const commands = catalogue.skills.filter(({ forPeople }) => forPeople);
  if (!name) {
    const lines = commands.map((each) => `  ${oneLine(each.name).padEnd(20)} ${oneLine(each.description, 96)}`);
    const listing = paragraphs(`Workflows:\n  ${workflows.join(", ")}`, ["Commands and skills:", ...lines].join("\n"));
    process.stdout.write(`${listing}\n`);
    return;
  }
  const skill = (await import("../../layer/skills/catalogue.ts")).findSkill(catalogue, name);
  if (skill) return (await import("../run-skill.ts")).runSkill(skill, args);
  const known = [...workflows, ...commands.map((each) => each.name)];
  throw new UsageError(`There is no workflow or command "${name}".${didYouMean(name, known)}`);
}

/** The top of the repository that `dir` is in. Git is not asked, so that a workflow starts no later for this. */
function rootOf(dir: string): string | undefined {
  if (fs.existsSync(path.join(dir, ".git"))) return dir;
  return dir === path.dirname(dir) ? undefined : rootOf(path.dirname(dir));
}
