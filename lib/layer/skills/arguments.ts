import { z } from "zod";
import { UsageError } from "../../base/errors.ts";

const Scalar = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const Details = z.object({
  type: z.string().optional(),
  required: z.boolean().optional(),
  default: z.union([Scalar, z.array(Scalar).transform((words) => words.join(" "))]).nullish(),
  enum: z.array(Scalar).optional(),
  description: z.string().optional(),
});
const Name = z.string().regex(/^[A-Za-z_][\w-]*$/, "Expected a name of letters, digits, - and _");
export type Parameter = z.infer<typeof Details> & { name: string };

/** A list of names or of parameters, or a mapping from names to details. */
export const Parameters = z.preprocess(
  (given) => {
    if (Array.isArray(given)) return given.map((entry) => (typeof entry === "string" ? { name: entry } : entry));
    if (typeof given !== "object" || given === null) return given;
    return Object.entries(given).map(([name, details]) =>
      typeof details === "string" ? { name, description: details } : { ...details, name },
    );
  },
  z.array(Details.extend({ name: Name })),
);

/** What a skill was called with. */
export interface Arguments {
  text: string;
  words: string[];
  /** A value for each declared parameter, which is empty where none was given. */
  values: Record<string, string>;
}

const WORD = /(?:[\w-]+=)?(?:"[^"]*"|'[^']*')(?=\s|$)|\S+/g;

/**
 * Parameters are given as `name=value` or `--name value`, else in order, and the last takes the words that are left.
 * `preset` holds those that a script gave by name.
 */
export function bindArguments(
  { name: skill, parameters }: { name: string; parameters: Parameter[] },
  given: string | readonly string[] = "",
  preset: Readonly<Record<string, unknown>> = {},
): Arguments {
  const unquote = (word: string) => word.replace(/^([\w-]+=)?(["'])(.*)\2$/s, "$1$3");
  const words = typeof given === "string" ? (given.match(WORD) ?? []).map(unquote) : [...given];
  const values = new Map<string, string>();
  for (const { name } of parameters) if (preset[name] !== undefined) values.set(name, String(preset[name]));
  const loose: string[] = [];
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    const [, dashes, name, value] = /^(--)?([\w-]+)(?:=(.*))?$/s.exec(word) ?? [];
    const parameter = parameters.find((candidate) => candidate.name === name);
    if (!parameter || (!dashes && value === undefined)) loose.push(word);
    else values.set(parameter.name, value ?? (parameter.type === "boolean" ? "true" : (rest.shift() ?? "")));
  }
  const open = parameters.filter(({ name, type }) => !values.has(name) && type !== "boolean");
  for (const [index, { name }] of open.entries())
    values.set(name, loose.slice(index, index === open.length - 1 ? undefined : index + 1).join(" "));

  const checked = parameters.map((parameter) => {
    const value = values.get(parameter.name) || parameter.default || "";
    const why = whyNot(parameter, value);
    if (why)
      throw new UsageError(
        `The parameter "${parameter.name}" of ${skill} ${why}. Use: ${skill} ${usageOf(parameters)}`,
      );
    return [parameter.name, value];
  });
  return {
    text: typeof given === "string" ? given.trim() : given.join(" "),
    words,
    values: Object.fromEntries(checked),
  };
}

function whyNot({ required, type, enum: choices }: Parameter, value: string): string | undefined {
  if (!value) return required ? "is missing" : undefined;
  const allowed = choices ?? (type === "boolean" ? ["true", "false"] : undefined);
  if (allowed && !allowed.includes(value)) return `must be one of ${allowed.join(", ")}, not "${value}"`;
  const numeric = type === "number" || type === "integer";
  return numeric && Number.isNaN(Number(value)) ? `must be a number, not "${value}"` : undefined;
}

export function usageOf(parameters: readonly Parameter[]): string {
  const shown = ({ name, required, type }: Parameter) => {
    if (type === "boolean") return `[--${name}]`;
    return required ? `<${name}>` : `[${name}]`;
  };
  return parameters.map(shown).join(" ");
}
