import type { Environment } from "../base/secrets.ts";
import { withSetting } from "../workspace/workspace.ts";

/** The host and `owner/name` of a remote in URL or scp form. A path on disk has neither. */
export function parseRemote(origin: string | undefined): { host: string; project: string } | undefined {
  const url = /^(?:https?|ssh|git):\/\/(?:[^/]*@)?([^/:]+)(?::\d+)?\/(.+)$/.exec(origin ?? "");
  const [, host, project] = url ?? /^(?:[^@/]+@)?([^/:]+):(?!\/\/)\/?(.+)$/.exec(origin ?? "") ?? [];
  return host && project ? { host: host.toLowerCase(), project: project.replace(/(\.git)?\/?$/, "") } : undefined;
}

/**
 * Offers the token to git for an HTTPS `origin` alone, after the user's own credential helpers.
 * It travels in the environment, so it shows in no process list and no configuration file.
 */
export function tokenForGit(origin: string | undefined, user: string, token: string, env: Environment): Environment {
  if (!origin?.startsWith("https://")) return {};
  const helper = `!f() { echo username=${user}; echo "password=$PHASEKIT_GIT_TOKEN"; }; f`;
  return { ...withSetting(env, `credential.${new URL(origin).origin}.helper`, helper), PHASEKIT_GIT_TOKEN: token };
}
