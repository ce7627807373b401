import path from "node:path";
import fs from "fs-extra";
import { knownVariables } from "../agent/variables.ts";
import { UsageError } from "../base/errors.ts";
import { packageRoot } from "../base/files.ts";
import type { Environment, Secrets } from "../base/secrets.ts";
import { parseGate } from "../evidence/gates.ts";
import type { Forge } from "../forges/forge.ts";
import { connectForge, detectForge } from "../forges/forges.ts";
import { Layer, type LayerFile } from "../layer/layer.ts";
import { Template } from "../layer/template.ts";
import { checkModel, defaultModel, isAgentCli, preload } from "../models/providers.ts";
import { learnCopiedSecrets } from "../project/copied-secrets.ts";
import { detectProject } from "../project/detect.ts";
import type { Project } from "../project/project.ts";
import type { RunEvent } from "../run/events.ts";
import { webhookOf } from "../run/notify.ts";
import { modelFor, phaseOf, type RunOptions, type Settings } from "../run/options.ts";
import type { Repository } from "../workspace/repository.ts";
import { chooseSandbox, type Sandbox } from "../workspace/sandbox.ts";
import { Trees } from "../workspace/trees.ts";
import type { Definition } from "./definition.ts";

/** One call of a workflow. */
export interface Call {
  definition: Definition;
  options: RunOptions;
  env: Environment;
  secrets: Secrets;
  signal: AbortSignal;
  emit(event: RunEvent): void;
}

/** What a run needs from its surroundings, each part checked. */
export interface Checked {
  repository: Repository;
  settings: Settings;
  layer: Layer;
  forge: Forge;
  sandbox: Sandbox;
}

/** Finds whatever is wrong with the keys, the layer, the forge or the sandbox before a model is paid. */
export async function preflight(call: Call, repository: Repository, given: Settings): Promise<Checked> {
  const { definition, env, signal, secrets } = call;
  const { origin, root } = repository;
  secrets.addUrl(origin ?? "");
  // Defaults are written down, so that a resume in other surroundings goes on as the run began.
  const settings = {
    ...given,
    model: modelFor(given) || definition.modelless ? given.model : [defaultModel(env), ...(given.model ?? [])],
    forge: given.forge ?? detectForge({ origin, env }),
    layer: given.layer && path.resolve(given.layer),
  };
  if (!definition.modelless) {
    checkModels(settings, env);
    preload(modelFor(settings) ?? "", env);
  }
  for (const target of settings.notify ?? []) webhookOf(target, env);
  const layer = new Layer(root, settings.layer);
  // With no script, as for a command, a prompt may hold what any of the layer's scripts would pass.
  checkLayer(layer, definition.file ? definition.variables : layer.scriptVariables());
  await learnCopiedSecrets(repository, settings.copy ?? [], secrets);
  const warn = (text: string) => call.emit({ type: "notice", level: "warning", text });
  const forge = await connectForge(settings.forge, { origin, env, signal, warn });
  const [sandbox] = await Promise.all([
    chooseSandbox(settings.sandbox ?? "auto", env),
    forge.checkAccess(definition.existingChange ? "read" : "push"),
  ]);
  return { repository, settings, layer, forge, sandbox };
}

export function checkModels(settings: Settings, env: Environment): void {
  for (const entry of settings.model ?? []) checkModel(modelFor(settings, phaseOf(entry)) ?? "", env);
  if (!settings.fallbackModel) return;
  if (isAgentCli(settings.fallbackModel)) {
    throw new UsageError("--fallback-model cannot be an agent CLI. Name a model such as anthropic/<id>.");
  }
  checkModel(settings.fallbackModel, env);
}

export function checkLayer(layer: Layer, variables?: readonly string[]): void {
  for (const prompt of layer.all("prompts")) checkPrompt(prompt, variables);
  for (const gate of layer.all("gates")) if (!gate.builtIn) parseGate(gate);
}

/** Checks a prompt that replaces a built-in one. Others may use variables that only their script knows. */
export function checkPrompt({ name, text, path: file, builtIn }: LayerFile, variables?: readonly string[]): void {
  if (builtIn || !fs.existsSync(path.join(packageRoot, "prompts", `${name}.md`))) return;
  new Template(text, file).check(knownVariables(variables));
}

export async function projectAt(
  { definition }: Call,
  { repository, settings }: Checked,
  commit: string,
): Promise<Project> {
  const project = await detectProject(new Trees(repository.git, repository.gitDir), commit, settings);
  if (project.suites.length || definition.tests === false) return project;
  throw new UsageError(
    `No test command was found in ${repository.root}. Commit one to the project, or pass --test-command.`,
  );
}
