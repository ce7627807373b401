import { UsageError } from "../base/errors.ts";
import type { Forge, ForgeSettings } from "./forge.ts";
import { parseRemote } from "./remote.ts";

const FORGES: Record<string, () => Promise<{ connect(settings: ForgeSettings): Forge }>> = {
  github: () => import("./github/github.ts"),
  local: () => import("./local.ts"),
};

/** The forge that `origin` points at, or `local` when it points at none that we know. */
export function detectForge({ origin, env }: ForgeSettings): string {
  const host = parseRemote(origin)?.host;
  const serves = (api?: string) => api && URL.canParse(api) && new URL(api).hostname.replace(/^api\./, "") === host;
  return host?.includes("github") || serves(env.GITHUB_API_URL) ? "github" : "local";
}

export async function connectForge(name: string, settings: ForgeSettings): Promise<Forge> {
  const load = Object.hasOwn(FORGES, name) ? FORGES[name] : undefined;
  if (!load) throw new UsageError(`Unknown forge "${name}". Use one of ${Object.keys(FORGES).join(", ")}.`);
  const forge = (await load()).connect(settings);
  if (forge.pushes && !settings.origin) {
    throw new UsageError(`The ${name} forge needs a remote named origin. Add one, or use --forge local.`);
  }
  return forge;
}
