import { digest, paragraphs, section } from "../base/text.ts";
import { Template } from "../layer/template.ts";
import type { Run } from "../run/run.ts";
import type { AgentCall, Prompt } from "./job.ts";
import { knownVariables, resolveVariable } from "./variables.ts";

/** An agent must be told these even when a project's template leaves them out. */
const ALWAYS_SENT = { problem: "What to fix", human_notes: "Notes from the person running this" };

/** Renders an agent's prompt, gathering only the variables that its template uses. */
export async function renderPrompt(run: Run, call: AgentCall<unknown>): Promise<Prompt> {
  const { name, prompt = name, variables = {}, alwaysSent } = call;
  const inline = { name: "inline", path: `the prompt of "${name}"`, text: prompt };
  const file = /^[\w:.-]+$/.test(prompt) ? run.parts.layer.get("prompts", prompt) : inline;
  const template = new Template(file.text, file.path);
  template.check(variablesOf(run, variables));
  const required = { ...ALWAYS_SENT, ...alwaysSent };

  const used = new Set(template.uses.map((use) => use.name));
  const entryOf = async (variable: string) => {
    const value = Object.hasOwn(variables, variable) ? variables[variable] : await resolveVariable(run, variable);
    return [variable, value] as const;
  };
  const values = Object.fromEntries(await Promise.all([...new Set([...used, ...Object.keys(required)])].map(entryOf)));
  const added = Object.entries(required).map(
    ([variable, title]) => !used.has(variable) && section(title, String(values[variable] ?? "")),
  );
  return {
    text: paragraphs(template.render(values), ...added).toWellFormed(),
    version: `${file.name}@${digest(file.text, 8)}`,
  };
}

/** The variables that a template can use at this point of the run. Their fields are left to the values themselves. */
export function variablesOf(run: Run, own: Readonly<Record<string, unknown>>): Map<string, undefined> {
  const artifacts = run.steps.history.flatMap(({ artifact }) => (artifact ? `${artifact.name}_artifact` : []));
  return new Map([...knownVariables().keys(), ...artifacts, ...Object.keys(own)].map((name) => [name, undefined]));
}
