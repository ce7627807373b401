import type { z } from "zod";
import { policyOf, startAgent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { ALL_TOOLS } from "../agent/permissions.ts";
import { withinPolicy } from "../agent/rollback.ts";
import { artifactOf } from "../agent/skills/instructions.ts";
import { catalogueOf } from "../agent/skills/listing.ts";
import { type Performer, performSkill, textOf } from "../agent/skills/perform.ts";
import { bindArguments } from "../layer/skills/arguments.ts";
import { piecesOf } from "../layer/skills/body.ts";
import { getSkill } from "../layer/skills/catalogue.ts";
import { modelFor } from "../run/options.ts";
import type { Run } from "../run/run.ts";

export interface SkillOptions extends Omit<AgentOptions, "prompt"> {
  /** As text, or word by word. Declared parameters can also be given by name, in `variables`. */
  arguments?: string | readonly string[];
}

/** A text answer is in `summary`. With `output_format: json`, the fields are those that the skill asks for. */
export type SkillResult = { summary?: string } & Record<string, unknown>;

/**
 * Runs a skill or a command as a step, with an agent of its own. It has every tool that its front matter and
 * `permissions` both allow. Later skills read its result as `${<name>_artifact}`.
 */
export function skill<Schema extends z.ZodType = z.ZodType<SkillResult>>(
  run: Run,
  name: string,
  options: SkillOptions & { schema?: Schema } = {},
): Promise<z.output<Schema>> {
  const { arguments: words, variables, permissions, model, schema, limits, mcp } = options;
  const work = async () => {
    const found = getSkill(await catalogueOf(run), name);
    const policy = policyOf(run, { permissions: { tools: ALL_TOOLS, ...permissions }, mcp });
    const given = bindArguments(found, words, variables);
    // The script's choice of model wins over the skill's.
    const use = { skill: model ? { ...found, model: undefined } : found, given, policy, variables };
    const performer: Performer = {
      schema,
      limits,
      mcp,
      depth: 1,
      scope: run.steps.key,
      model: model ?? modelFor(run.parts.settings) ?? "",
      delegate: (call) => startAgent(run, call),
    };
    const perform = () => performSkill(run, use, performer);
    const runsCommands = piecesOf(found.body).some(({ kind }) => kind === "command");
    return runsCommands && policy.writes ? withinPolicy(run, policy, perform) : perform();
  };
  return run.step(name, work, { artifact: artifactOf(name), markdown: textOf }) as Promise<z.output<Schema>>;
}
