import { oneLine } from "../../base/text.ts";
import { usageOf } from "../../layer/skills/arguments.ts";
import { type Catalogue, loadCatalogue } from "../../layer/skills/catalogue.ts";
import type { Skill } from "../../layer/skills/skill.ts";
import type { Run } from "../../run/run.ts";
import type { Policy } from "../permissions.ts";
import { backingOf } from "./backing.ts";

const MAX_LISTING_CHARS = 8000;
/** Descriptions are cut to the first of these lengths at which the listing fits. */
const DESCRIPTION_CHARS = [1024, 400, 200, 100, 50, 0];

const catalogues = new WeakMap<Run, Promise<Catalogue>>();

/** The run's skills and commands, read once from the user's checkout and home. */
export function catalogueOf(run: Run): Promise<Catalogue> {
  const load = async () => {
    const { workspace, layer, env, emit } = run.parts;
    const catalogue = await loadCatalogue({ git: workspace.repository.git, layerDir: layer.dir, env });
    for (const { kind, problem } of catalogue.broken)
      emit({ type: "notice", level: "warning", text: `A ${kind} is left out. ${problem}` });
    return catalogue;
  };
  const promise = catalogues.get(run) ?? load();
  catalogues.set(run, promise);
  return promise;
}

/** A skill is of no use to a phase that has none of the tools that it works with. */
export function isUsable(skill: Skill, policy: Policy): boolean {
  if (backingOf(skill)) return policy.allowsTool("shell");
  const tools = skill.restriction?.tools.filter((tool) => tool !== "skill") ?? [];
  return skill.forAgents && (!tools.length || tools.some((tool) => policy.allowsTool(tool)));
}

/** Names and descriptions for the system prompt. The skills that come first are the last to be left out. */
export function listSkills(skills: readonly Skill[]): string {
  const linesAt = (max: number) => skills.map((skill) => lineOf(skill, max));
  const fits = (lines: string[]) => lines.join("\n").length <= MAX_LISTING_CHARS;
  const lines = linesAt(DESCRIPTION_CHARS.find((max) => fits(linesAt(max))) ?? 0);
  while (!fits(lines)) lines.pop();
  const rest = lines.length < skills.length ? [`… and ${skills.length - lines.length} more.`] : [];
  return ["Skills. When one fits your task, call the skill tool before you go on:", ...lines, ...rest].join("\n");
}

function lineOf({ name, description, trigger, argumentHint, parameters, restriction, fork }: Skill, max: number) {
  if (!max) return `- ${name}`;
  const usage = oneLine(`${name} ${argumentHint || usageOf(parameters)}`);
  const warning = restriction && !fork ? " (limits your tools from then on)" : "";
  return `- ${usage}: ${oneLine(`${description} ${trigger && `When: ${trigger}`}`, max)}${warning}`;
}
