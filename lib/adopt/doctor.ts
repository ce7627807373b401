import { randomBytes } from "node:crypto";
import path from "node:path";
import { explain, Stop } from "../base/errors.ts";
import { packageRoot } from "../base/files.ts";
import { type Environment, Secrets } from "../base/secrets.ts";
import { counted } from "../base/text.ts";
import type { Forge } from "../forges/forge.ts";
import { connectForge, detectForge } from "../forges/forges.ts";
import { Layer } from "../layer/layer.ts";
import { quote } from "../models/prices.ts";
import { defaultModel, isAgentCli } from "../models/providers.ts";
import { mergeSettings, modelFor, phaseOf, type RunOptions, type Settings } from "../run/options.ts";
import { checkLayer, checkModels } from "../workflow/preflight.ts";
import { throwaway } from "../workflow/throwaway.ts";
import { resolveBase } from "../workspace/base-branch.ts";
import { openRepository, type Repository, runRef } from "../workspace/repository.ts";
import { chooseSandbox } from "../workspace/sandbox.ts";
import { removeRunRefs } from "../workspace/worktree.ts";
import { type Check, type Finding, ok, type Probe, warning } from "./check.ts";
import { checkProject } from "./project-checks.ts";

const ALL = ["model", "git", "layer", "forge", "base", "sandbox", "worktree", "set-up", "tests"];

/** Tries everything that a run depends on but the model's answers. A check that fails stops only those that need it. */
export async function doctor(options: RunOptions & { env: Environment }, onCheck: (check: Check) => void) {
  const { env, signal } = options;
  const settings = mergeSettings({}, options);
  const secrets = new Secrets(env);
  const checks: Check[] = [];
  const report = (name: string, { status, detail }: Finding) => {
    const check = { name, status, detail: secrets.mask(detail) };
    checks.push(check);
    onCheck(check);
  };
  const fail = (error: unknown): Finding => {
    if (signal?.aborted) throw new Stop("interrupted", "Interrupted.");
    return { status: "failed", detail: explain(error) };
  };
  const probe: Probe = async (name, task) => {
    const finding = await Promise.resolve().then(task).catch(fail);
    report(name, finding);
    return finding.status !== "failed";
  };

  await probe("model", () => checkKeys(settings, env));
  const repository = await openRepository(options.repo ?? ".", env).catch((error) => report("git", fail(error)));
  if (repository) {
    const { origin, root } = repository;
    secrets.addUrl(origin ?? "");
    await probe("git", () => checkGit(repository));
    const layered = await probe("layer", () => checkOwnLayer(root, settings));
    const name = settings.forge ?? detectForge({ origin, env });
    let forge = await connectForge("local", { env });
    await probe("forge", async () => {
      const connected = await connectForge(name, { origin, env, signal });
      await connected.checkAccess();
      forge = connected;
      return ok(forge.pushes ? `${name}: the token can push.` : "local: a run leaves a branch, and pushes nothing.");
    });
    const based = await probe("base", () => checkBase(repository, forge, options.base));
    const confined = await probe("sandbox", async () => {
      const sandbox = await chooseSandbox(settings.sandbox ?? "auto", env);
      if (sandbox.name !== "none") return ok(`${sandbox.name} works.`);
      return warning(sandbox.warning ?? "It is switched off, so commands run with your full access.");
    });
    // What has failed is swapped for what cannot, so that the project's commands are still tried.
    const standIns = { forge: based && forge.pushes ? (name as RunOptions["forge"]) : undefined };
    const trial = { ...options, ...standIns, request: "doctor", layer: layered ? options.layer : packageRoot };
    if (confined)
      await throwaway(trial, (run) => checkProject(run, probe)).catch((error) => report("worktree", fail(error)));
  }
  for (const name of ALL.filter((name) => !checks.some((check) => check.name === name)))
    report(name, { status: "skipped", detail: "It needs a check above that failed." });
  return { ok: checks.every(({ status }) => status !== "failed"), checks };
}

async function checkKeys(settings: Settings, env: Environment): Promise<Finding> {
  const given = settings.model ?? [];
  const chosen = { ...settings, model: modelFor(settings) ? given : [defaultModel(env), ...given] };
  checkModels(chosen, env);
  const named = [...chosen.model.map((entry) => modelFor(chosen, phaseOf(entry))), settings.fallbackModel];
  const models = [...new Set(named.flatMap((model) => model ?? []))];
  const tokens = { input: 1, output: 1, cacheRead: 0, cacheWrite: 0 };
  for (const model of models.filter((name) => !isAgentCli(name))) {
    if ((await quote(model, tokens, settings.prices?.[model])).costUsd === null)
      return warning(`The price of ${model} is unknown, so only the token cap limits it. Give one with --price.`);
  }
  return ok(`${models.join(", ")}: the key or the program is there. No request was made, so it may still be refused.`);
}

async function checkGit({ git, root }: Repository): Promise<Finding> {
  const found = `${await git.text(["--version"])}, in ${root}.`;
  if (await git.attempt(["-c", "user.useConfigOnly=true", "var", "GIT_AUTHOR_IDENT"])) return ok(found);
  return warning(`${found} It has no identity, so commits are by "phasekit". Set user.name and user.email.`);
}

function checkOwnLayer(root: string, settings: Settings): Finding {
  const layer = new Layer(root, settings.layer && path.resolve(settings.layer));
  checkLayer(layer, layer.scriptVariables());
  const own = (kind: "prompts" | "gates") => layer.all(kind).filter(({ builtIn }) => !builtIn).length;
  return ok(`${counted(own("prompts"), "prompt")} and ${counted(own("gates"), "gate")} of your own, in ${layer.dir}.`);
}

async function checkBase(repository: Repository, forge: Forge, name?: string): Promise<Finding> {
  const id = `throwaway-${randomBytes(4).toString("hex")}`;
  const warnings: string[] = [];
  const warn = (text: string) => void warnings.push(text);
  try {
    const query = { name, ref: runRef(id, "base"), needsRemote: forge.pushes, env: forge.gitEnv, warn };
    const base = await resolveBase(repository, query);
    const found = `Runs start from ${base.name} at ${base.commit.slice(0, 7)}, without what is not committed there.`;
    return warnings.length ? warning([found, ...warnings].join(" ")) : ok(found);
  } finally {
    await removeRunRefs(repository, id);
  }
}
