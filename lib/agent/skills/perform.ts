import { z } from "zod";
import { fieldOf, messageOf } from "../../base/errors.ts";
import { digest, paragraphs, section } from "../../base/text.ts";
import type { Skill } from "../../layer/skills/skill.ts";
import { resolveModel } from "../../models/providers.ts";
import type { Run } from "../../run/run.ts";
import type { AgentCall, Delegate } from "../job.ts";
import { backingOf } from "./backing.ts";
import { instructionsOf, shareFiles, type Use } from "./instructions.ts";

const TextAnswer = z.object({ summary: z.string().describe("Your whole answer, in Markdown") });
const JsonAnswer = z.looseObject({}).refine((value) => Object.keys(value).length > 0, "Give the fields of your answer");

/** How the agent of a skill is set up. `model` is the caller's, which the skill's own replaces. */
export interface Performer extends Pick<AgentCall<unknown>, "phase" | "scope" | "limits" | "mcp"> {
  model: string;
  schema?: z.ZodType;
  depth: number;
  delegate: Delegate;
}

/** Carries a skill out by itself, with the code that backs it or with an agent of its own, and returns the result. */
export function performSkill(run: Run, use: Use, { delegate, depth, schema, ...call }: Performer): Promise<unknown> {
  const { skill } = use;
  const backing = backingOf(skill);
  if (backing) return backing(run, use);
  // A resumed conversation is not rendered again, and still needs the files.
  shareFiles(run, skill);
  const render = async () => ({
    text: paragraphs(
      await instructionsOf(run, use),
      section("Notes from the person running this", paragraphs(...run.notes())),
      skill.json && "Pass the JSON object that is asked for as the input of submit.",
    ).toWellFormed(),
    version: `${skill.name}@${digest(skill.body, 8)}`,
  });
  return delegate({
    ...call,
    name: skill.name,
    model: modelOf(run, skill, call.model),
    schema: schema ?? (skill.json ? JsonAnswer : TextAnswer),
    skill: { policy: use.policy.narrowed(skill.restriction ?? {}), render, depth },
  });
}

/** A result as a model or a person reads it: the text of a text answer, and JSON otherwise. */
export function textOf(result: unknown, json = false): string {
  const summary = fieldOf(result, "summary");
  const isText = !json && typeof summary === "string" && Object.keys(Object(result)).length === 1;
  return isText ? summary : JSON.stringify(result, null, 2);
}

function modelOf(run: Run, { model, file }: Skill, current: string): string {
  try {
    return model ? resolveModel(model, current, run.parts.env) : current;
  } catch (error) {
    run.parts.emit({ type: "notice", level: "warning", text: `${file}: ${current} runs it. ${messageOf(error)}` });
    return current;
  }
}
