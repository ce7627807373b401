import { UsageError } from "../base/errors.ts";
import { GITHUB, GITLAB, givenApi, serves } from "./address.ts";
import type { Forge, ForgeSettings } from "./forge.ts";
import { parseRemote } from "./remote.ts";

const FORGES: Record<string, () => Promise<{ connect(settings: ForgeSettings): Forge }>> = {
  github: () => import("./github/github.ts"),
  gitlab: () => import("./gitlab/gitlab.ts"),
  local: () => import("./local.ts"),
};

/** The forge whose API address or name is in `origin`'s host, or `local` when there is none. */
export function detectForge({ origin, env }: ForgeSettings): string {
  const services = Object.entries({ github: GITHUB, gitlab: GITLAB });
  const host = parseRemote(origin)?.host ?? "";
  const found =
    services.find(([, service]) => serves(givenApi(service, { origin, env }), origin)) ??
    services.find(([name]) => host.includes(name));
  return found?.[0] ?? "local";
}

export async function connectForge(name: string, settings: ForgeSettings): Promise<Forge> {
  const load = Object.hasOwn(FORGES, name) ? FORGES[name] : undefined;
  if (!load) throw new UsageError(`Unknown forge "${name}". Use one of ${Object.keys(FORGES).join(", ")}.`);
  if (name !== "local" && !settings.origin) {
    throw new UsageError(`The ${name} forge needs a remote named origin. Add one, or use --forge local.`);
  }
  return (await load()).connect(settings);
}
