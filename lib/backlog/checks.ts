import { Secrets } from "../base/secrets.ts";
import type { Forge } from "../forges/forge.ts";
import { connectForge, detectForge } from "../forges/forges.ts";
import { mergeSettings, type RunOptions, type Settings } from "../run/options.ts";
import { checkShareable } from "../run/portable.ts";
import { preflight } from "../workflow/preflight.ts";
import type { Repository } from "../workspace/repository.ts";
import type { Site, Work } from "./job.ts";

/** Finds once what would be wrong with every run here: the keys, the layer, the forge or the sandbox. */
export async function checkRuns({ definition, repository, site, settings }: Work): Promise<void> {
  const { env, signal } = site;
  const options = settings as RunOptions;
  const call = { definition, options, env, signal, secrets: new Secrets(env), emit: () => {} };
  if (settings.stateRemote !== undefined) checkShareable(settings, "the state remote");
  await preflight(call, repository, mergeSettings(mergeSettings({}, definition.defaults ?? {}), options));
}

/** The forge whose issues make the backlog. */
export function forgeOf({ origin }: Repository, { env, signal, observer }: Site, settings: Settings): Promise<Forge> {
  const surroundings = { origin, env, signal, warn: (text: string) => observer.notice?.(text) };
  return connectForge(settings.forge ?? detectForge(surroundings), surroundings);
}

/** Whether someone with write access put the label there. If not, it tells why. */
export async function isAsked(forge: Forge, issue: number, label: string, tell: (text: string) => void) {
  const labelling = await forge.labelling(issue, label);
  if (labelling?.trusted) return true;
  const why = labelling
    ? `${labelling.by}, who set its label, has no write access`
    : "nobody is known to have set its label";
  tell(`Issue ${issue} is left alone: ${why}.`);
  return false;
}
