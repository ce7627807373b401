import path from "node:path";
import { z } from "zod";
import { messageOf, UsageError } from "../../base/errors.ts";
import { readText } from "../../base/files.ts";
import { didYouMean, oneLine } from "../../base/text.ts";
import { parseTools, type Restriction } from "./allowed-tools.ts";
import { type Parameter, Parameters } from "./arguments.ts";
import { splitFrontMatter } from "./front-matter.ts";

/** Where a skill or a command was found. */
export interface Source {
  kind: "skill" | "command";
  origin: "project" | "user" | "plugin" | "built-in";
  file: string;
  /** Its name by its place: that of its file or folder. */
  stem: string;
  /** What comes before its name, such as `plugin:`. */
  prefix: string;
  /** The folder of the plugin that it belongs to. */
  plugin?: string;
}

/** A skill or a command. The two differ only in who calls them by default. */
export interface Skill extends Source {
  name: string;
  /** The `name` field, as it was written. */
  declaredName?: string;
  description: string;
  /** When an agent should call it. */
  trigger: string;
  argumentHint: string;
  parameters: Parameter[];
  forAgents: boolean;
  forPeople: boolean;
  restriction?: Restriction;
  model?: string;
  /** Whether an agent that calls it gets a sub-agent's answer, in place of the body. */
  fork: boolean;
  /** Files to send with the body. */
  context: string[];
  json: boolean;
  body: string;
  /** What the front matter asks for that is not honoured. */
  ignored: string[];
}

/** `argument-hint: [ticket]` is a list to YAML, and text to its author. */
const Text = z.unknown().transform((value) => {
  return typeof value === "object" ? JSON.stringify(value).replaceAll('"', "") : String(value).trim();
});
const Flag = z.union([z.boolean(), z.stringbool()], "Expected true or false");
const Words = z.union([z.string(), z.array(z.string()).transform((list) => list.join(" "))], "Expected a list");

const Fields = z
  .object({
    name: Text,
    description: Text,
    trigger: Text,
    "when-to-use": Text,
    "argument-hint": Text,
    parameters: Parameters,
    "disable-model-invocation": Flag,
    "user-invocable": Flag,
    "allowed-tools": Words,
    tools: Words,
    model: Text,
    context: z.union([z.string().transform((one) => [one]), z.array(z.string())], "Expected fork or a list of files"),
    agent: Text,
    "output-format": Text,
  })
  .partial();

/** These describe a skill, and ask for nothing. */
const LABELS = [
  "license",
  "version",
  "author",
  "metadata",
  "compatibility",
  "tags",
  "keywords",
  "category",
  "source",
  "homepage",
];
const READING_AGENTS = ["explore", "plan"];
const NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_.:-]*$/u;

/** Reads one file. Throws a `UsageError` that names the file and the cause. */
export function readSkill(source: Source): Skill {
  const { file, kind, stem, prefix } = source;
  const { fields: all, body } = splitFrontMatter(readText(file), file);
  const parsed = Fields.safeParse(Object.fromEntries(Object.entries(all).filter(([, value]) => value !== null)));
  if (!parsed.success)
    throw new UsageError(`${file}: the front matter is not valid.\n${z.prettifyError(parsed.error)}`);
  if (!body) throw new UsageError(`${file} has no instructions. Write them below the front matter.`);
  const fields = parsed.data;

  const name = fields.name && NAME.test(fields.name) ? fields.name : stem;
  const agent = fields.agent?.toLowerCase() ?? "false";
  const fork = agent !== "false" || fields.context?.includes("fork") === true;
  const tools = toolsOf(source, fields["allowed-tools"], fields.tools);
  const model = fields.model === "inherit" ? undefined : fields.model;
  const forAgents = !(fields["disable-model-invocation"] ?? kind === "command");
  const format = fields["output-format"]?.toLowerCase() ?? "text";
  const ignored = [
    ...Object.keys(all).flatMap(whyUnknown),
    ...(tools?.ignored ?? []),
    ![...READING_AGENTS, "general-purpose", "true", "false"].includes(agent) &&
      `there is no agent "${fields.agent}" here, so a general one runs it`,
    !["json", "text", "markdown"].includes(format) && `"output_format: ${format}" is not honoured`,
    model && forAgents && !fork && `"model" holds for an agent's call only with "context: fork"`,
  ];
  return {
    ...source,
    name: name.startsWith(prefix) ? name : prefix + name,
    declaredName: fields.name,
    description: fields.description || firstParagraph(body),
    trigger: fields.trigger ?? fields["when-to-use"] ?? "",
    argumentHint: fields["argument-hint"] ?? "",
    parameters: fields.parameters ?? [],
    forAgents,
    forPeople: fields["user-invocable"] ?? true,
    restriction: READING_AGENTS.includes(agent) ? readingOnly(tools?.restriction) : tools?.restriction,
    model,
    fork,
    context: fields.context?.filter((entry) => !["fork", "inherit", ""].includes(entry)) ?? [],
    json: format === "json",
    body,
    ignored: ignored.filter((entry) => typeof entry === "string"),
  };
}

/** The folders of a skill's supporting files. A lone file has none of its own. */
export function foldersOf({ file, plugin }: Source): string[] {
  return [...(/\/skill\.md$/i.test(file) ? [path.dirname(file)] : []), ...(plugin ? [plugin] : [])];
}

/** The variables by which a skill's text names its folders. */
export function folderVariables({ file, plugin }: Source): Record<string, string> {
  return { CLAUDE_SKILL_DIR: path.dirname(file), ...(plugin && { CLAUDE_PLUGIN_ROOT: plugin }) };
}

function toolsOf(source: Source, ...lists: (string | undefined)[]) {
  if (lists.every((list) => list === undefined)) return undefined;
  const folders = folderVariables(source);
  try {
    const { restriction, ignored } = parseTools(lists.join(" "));
    const place = (pattern: string) => pattern.replace(/\$\{(CLAUDE_\w+)\}/g, (whole, name) => folders[name] ?? whole);
    return { restriction: { ...restriction, commands: restriction.commands?.map(place) }, ignored };
  } catch (error) {
    throw new UsageError(`${source.file}: ${messageOf(error)}. Write a tool as Read or Bash(git *).`);
  }
}

function readingOnly(restriction?: Restriction): Restriction {
  return { tools: ["read", "search", "list", "skill"].filter((tool) => restriction?.tools.includes(tool) ?? true) };
}

function whyUnknown(field: string): string[] {
  const known = Object.keys(Fields.shape);
  if (known.includes(field) || LABELS.includes(field)) return [];
  const alike = known.filter((other) => other.slice(0, 4) === field.slice(0, 4));
  return [`the field "${field}" is not honoured${didYouMean(field, alike).replace(" Did", ". Did")}`];
}

function firstParagraph(body: string): string {
  const parts = body.replace(/<!--[\s\S]*?-->/g, "").split(/\n\s*\n|^#+ .*$/m);
  return oneLine(parts.find((part) => part.trim()) ?? body.replace(/^#+ /, ""), 1024);
}
