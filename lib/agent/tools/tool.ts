import { z } from "zod";
import { fieldOf, UsageError } from "../../base/errors.ts";
import type { ToolSpec } from "../../models/model.ts";
import type { Run } from "../../run/run.ts";
import type { Policy } from "../permissions.ts";

export interface ToolContext {
  run: Run;
  /** A tool may replace it with a narrower one, which holds for the agent's later calls. */
  policy: Policy;
}

export interface Tool extends ToolSpec {
  /** Read-only calls in one turn run in parallel, and are safe to run again after a crash. */
  readOnly: boolean;
  /** What it throws goes back to the model as an error result. */
  run(input: unknown, context: ToolContext): Promise<string>;
}

/** A call that the phase's permissions forbid. These are counted in the run's record. */
export class Refusal extends Error {}

/** Every result is cut to this length as it enters a conversation. */
export const MAX_RESULT_CHARS = 30_000;

export function defineTool<Input>(definition: {
  name: string;
  description: string;
  input: z.ZodType<Input>;
  readOnly: boolean;
  run(input: Input, context: ToolContext): Promise<string>;
}): Tool {
  const { input, run, ...tool } = definition;
  return {
    ...tool,
    parameters: jsonSchemaOf(input),
    run: async (given, context) => run(parseInput(input, given), context),
  };
}

export function parseInput<Input>(schema: z.ZodType<Input>, given: unknown): Input {
  const parsed = schema.safeParse(given);
  // Many models send null for a field that they mean to leave out.
  const lenient = parsed.success
    ? parsed
    : schema.safeParse(JSON.parse(JSON.stringify(given), (_, value) => value ?? undefined));
  if (lenient.success) return lenient.data;
  throw new Error(`Invalid input:\n${z.prettifyError(lenient.error)}`);
}

export function jsonSchemaOf(schema: z.ZodType): Record<string, unknown> {
  const cure = 'Write it as z.object({ … }), with the z that "phasekit" exports.';
  if (!fieldOf(schema, "_zod")) throw new UsageError(`An agent's schema must be one of zod 4. ${cure}`);
  const { $schema: _, ...json } = z.toJSONSchema(schema, {
    io: "input",
    unrepresentable: "any",
    override: ({ jsonSchema, zodSchema }) => {
      // An older copy of zod keeps descriptions where ours does not look.
      const description = fieldOf(zodSchema, "description");
      if (typeof description === "string") jsonSchema.description ??= description;
      // These cost tokens in every request and tell the model nothing.
      delete jsonSchema.default;
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
    },
  });
  if (json.type !== "object") throw new UsageError(`An agent's schema must describe one object. ${cure}`);
  return json;
}
