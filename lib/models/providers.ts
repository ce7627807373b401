import { UsageError } from "../base/errors.ts";
import { findProgram } from "../base/paths.ts";
import type { Environment } from "../base/secrets.ts";
import { didYouMean } from "../base/text.ts";
import type { Connect } from "./model.ts";

interface Provider {
  /** Any one of these variables makes the provider usable. The first is the one to ask for. */
  needs: string[];
  /** The model to use when none is named and the first of `needs` is set. */
  defaultId?: string;
  /** SDKs are slow to import, so only the one in use is loaded. */
  load(): Promise<{ connect: Connect }>;
}

const PROVIDERS: Record<string, Provider> = {
  anthropic: {
    needs: ["ANTHROPIC_API_KEY", "ANTHROPIC_AUTH_TOKEN"],
    defaultId: "claude-sonnet-5-5",
    load: () => import("./anthropic.ts"),
  },
  openai: { needs: ["OPENAI_API_KEY"], defaultId: "gpt-5.6-sol", load: () => import("./openai.ts") },
  "openai-chat": { needs: ["OPENAI_BASE_URL", "OPENAI_API_KEY"], load: () => import("./openai-chat.ts") },
};

const FAMILIES = ["haiku", "sonnet", "opus"];

/** Programs that run a whole agent, by provider name. They are used only when named. */
export const AGENT_CLIS: Record<string, { program: string; package: string }> = {
  "claude-code": { program: "claude", package: "@anthropic-ai/claude-code" },
  codex: { program: "codex", package: "@openai/codex" },
};

export function isAgentCli(model: string): boolean {
  return Object.hasOwn(AGENT_CLIS, splitModel(model).provider);
}

/** Splits `provider/id`. The id may hold slashes of its own, as OpenRouter's do. */
export function splitModel(model: string): { provider: string; id: string } {
  const [provider = "", ...rest] = model.split("/");
  return { provider, id: rest.join("/") };
}

export function defaultModel(env: Environment): string {
  if (env.PHASEKIT_MODEL) return env.PHASEKIT_MODEL;
  for (const [name, { needs, defaultId }] of Object.entries(PROVIDERS)) {
    if (defaultId && needs.some((variable) => env[variable])) return `${name}/${defaultId}`;
  }
  throw new UsageError(
    "No model key is set. Set ANTHROPIC_API_KEY or OPENAI_API_KEY, or set OPENAI_BASE_URL and pass --model openai-chat/<id> for a local server. With a subscription, pass --model claude-code or --model codex.",
  );
}

/** The model that a skill names, as `provider/id` or by one of Anthropic's names, where `current` is the caller's. */
export function resolveModel(wanted: string, current: string, env: Environment): string {
  const { provider } = splitModel(current);
  if (wanted.includes("/")) {
    checkModel(wanted, env);
    return wanted;
  }
  const name = wanted.toLowerCase();
  const id = FAMILIES.includes(name) ? `claude-${name}-5-5` : name;
  if (id.startsWith("claude-") && provider === "claude-code") return `${provider}/${name}`;
  if (id.startsWith("claude-") && provider === "anthropic") return `${provider}/${id}`;
  throw new UsageError(`The provider ${provider} has no model "${wanted}". Write it as <provider>/<id>.`);
}

/** Throws unless `model` names a provider or an agent CLI that this environment can use. Makes no request. */
export function checkModel(model: string, env: Environment): void {
  const cli = isAgentCli(model) ? AGENT_CLIS[splitModel(model).provider] : undefined;
  if (!cli) providerOf(model, env);
  else if (!findProgram(cli.program, env.PATH)) {
    throw new UsageError(
      `The model ${model} needs the program "${cli.program}", which is not on the PATH. Install it with "npm install -g ${cli.package}" and sign in, or choose another --model.`,
    );
  }
}

export function providerOf(model: string, env: Environment): Provider {
  const { provider: name, id } = splitModel(model);
  const provider = Object.hasOwn(PROVIDERS, name) ? PROVIDERS[name] : undefined;
  if (!provider) {
    const known = Object.keys({ ...PROVIDERS, ...AGENT_CLIS });
    throw new UsageError(
      `Unknown model provider "${name}". Write the model as <provider>/<id>, with one of ${known.join(", ")}.${id ? didYouMean(name, known) : ""}`,
    );
  }
  if (!id) throw new UsageError(`The model "${model}" has no id. Write it as ${name}/${provider.defaultId ?? "<id>"}.`);
  if (!provider.needs.some((variable) => env[variable])) {
    throw new UsageError(
      `The model ${model} needs ${provider.needs[0]}, which is not set. Set it, or choose another --model.`,
    );
  }
  return provider;
}

/** Starts to import a model's SDK, so that this goes on while git makes the worktree. */
export function preload(model: string, env: Environment): void {
  // A failure comes up again when the model is asked.
  if (!isAgentCli(model))
    providerOf(model, env)
      .load()
      .catch(() => {});
}
