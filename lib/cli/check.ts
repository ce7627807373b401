import path from "node:path";
import fs from "fs-extra";
import { mcpFile, parseServer, readServers } from "../agent/mcp/config.ts";
import { knownVariables } from "../agent/variables.ts";
import { messageOf } from "../base/errors.ts";
import { isInside } from "../base/paths.ts";
import { counted, paragraphs } from "../base/text.ts";
import { parseGate } from "../evidence/gates.ts";
import type { LayerFile } from "../layer/layer.ts";
import { type Finding, lintCatalogue } from "../layer/skills/lint.ts";
import { Template } from "../layer/template.ts";
import { checkPrompt } from "../workflow/preflight.ts";
import { openProject, type Whereabouts } from "./project-skills.ts";
import { print } from "./report-flags.ts";

/** `phasekit check`: every fault of every file, where a run would stop at the first. Nothing in them is run. */
export async function check({ json, ...whereabouts }: Whereabouts & { json?: boolean }): Promise<void> {
  const { root, layer, catalogue } = await openProject(whereabouts);
  const own = (files: LayerFile[]) => files.filter(({ builtIn }) => !builtIn);
  const [prompts, gates] = [own(layer.all("prompts")), own(layer.all("gates"))];
  const findings = [
    ...lintCatalogue(catalogue, root),
    ...prompts.flatMap((prompt) => lintPrompt(prompt, layer.scriptVariables())),
    ...gates.flatMap((gate) => faultOf(gate.path, () => parseGate(gate))),
    ...lintServers(root),
  ].map((finding) => ({ ...finding, message: withoutPath(finding) }));

  const entries = [...catalogue.skills, ...catalogue.broken].filter(({ origin }) => origin !== "built-in");
  const countOf = (kind: string) => entries.filter((entry) => entry.kind === kind).length;
  const checked = {
    skills: countOf("skill"),
    commands: countOf("command"),
    prompts: prompts.length,
    gates: gates.length,
  };
  const errors = findings.filter(({ level }) => level === "error").length;
  const lines = findings.map(({ file, level, message }) => {
    return `${isInside(root, file) ? path.relative(".", file) : file}: ${level}: ${message.replaceAll("\n", "\n    ")}`;
  });
  const what = Object.entries(checked).map(([kinds, count]) => counted(count, kinds.slice(0, -1)));
  const summary = `Checked ${what.join(", ")}: ${counted(errors, "error")}, ${counted(findings.length - errors, "warning")}.`;
  print(json, { ok: !errors, checked, findings }, paragraphs(lines.join("\n"), summary));
  process.exitCode = errors ? 2 : 0;
}

function lintPrompt(prompt: LayerFile, declared: string[]): Finding[] {
  const { path: file, text } = prompt;
  const errors = faultOf(file, () => [new Template(text, file), checkPrompt(prompt, declared)]);
  if (errors.length) return errors;
  // A prompt that replaces none of ours may get any variable from its script.
  return faultOf(file, () => new Template(text, file).check(knownVariables(declared))).map(({ message }) => ({
    file,
    level: "warning",
    message: `${message} A script must pass it.`,
  }));
}

function lintServers(root: string): Finding[] {
  const file = mcpFile(root);
  if (!fs.existsSync(file)) return [];
  const errors = faultOf(file, () => readServers(root));
  if (errors.length) return errors;
  return Object.keys(readServers(root)).flatMap((name) => faultOf(file, () => parseServer(root, name)));
}

function faultOf(file: string, task: () => unknown): Finding[] {
  try {
    task();
    return [];
  } catch (error) {
    return [{ file, level: "error", message: messageOf(error) }];
  }
}

/** Errors begin with their file's path, which a finding has apart. */
function withoutPath({ file, message }: Finding): string {
  if (!message.startsWith(file)) return message;
  return message
    .slice(file.length)
    .replace(/^:(\d+)/, "line $1")
    .replace(/^ /, "it ")
    .replace(/^: /, "");
}
