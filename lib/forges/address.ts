import { UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import type { ForgeSettings } from "./forge.ts";
import { parseRemote, tokenForGit } from "./remote.ts";

/** How a forge is found. Of the token's variables, the first that is set counts. */
export interface Service {
  title: string;
  publicHost: string;
  publicApi: string;
  /** Where a self-hosted server has its API. */
  apiPath: string;
  apiVariable: string;
  /** Set by the forge's own CI, whichever repository a job works on. */
  ciApiVariable?: string;
  tokenVariables: readonly string[];
  projectVariable: string;
  /** The name that git signs in with. */
  gitUser: string;
}

export const GITHUB: Service = {
  title: "GitHub",
  publicHost: "github.com",
  publicApi: "https://api.github.com",
  apiPath: "/api/v3",
  apiVariable: "GITHUB_API_URL",
  tokenVariables: ["GITHUB_TOKEN", "GH_TOKEN"],
  projectVariable: "GITHUB_REPOSITORY",
  gitUser: "x-access-token",
};

export const GITLAB: Service = {
  title: "GitLab",
  publicHost: "gitlab.com",
  publicApi: "https://gitlab.com/api/v4",
  apiPath: "/api/v4",
  apiVariable: "GITLAB_API_URL",
  ciApiVariable: "CI_API_V4_URL",
  tokenVariables: ["GITLAB_TOKEN"],
  projectVariable: "CI_PROJECT_PATH",
  gitUser: "oauth2",
};

/** One repository on one server, and the token for it. */
export interface Address {
  service: Service;
  api: string;
  project: string;
  token: string;
  gitEnv: Environment;
}

export function addressOf(service: Service, { origin, env }: ForgeSettings): Address {
  const { title, tokenVariables, gitUser } = service;
  const token = firstSet(env, tokenVariables);
  if (!token) {
    throw new UsageError(
      `No ${title} token is set. Set ${tokenVariables[0]}, or use --forge local to keep the branch here.`,
    );
  }
  if (/[^!-~]/.test(token)) {
    throw new UsageError(`The ${title} token has a space or an odd character in it. Set ${tokenVariables[0]} again.`);
  }
  const api = apiOf(service, { origin, env });
  const project = projectOf(service, api, { origin, env });
  const gitEnv = serves(api, origin) ? tokenForGit(origin, gitUser, token, env) : {};
  return { service, api, project, token, gitEnv };
}

function firstSet(env: Environment, names: readonly string[]): string | undefined {
  return names.map((name) => env[name]?.trim()).find(Boolean);
}

/** Whether the API at `api` belongs to the server of `url`, a remote or a web page. */
export function serves(api: string | undefined, url: string | undefined): boolean {
  const site = (host?: string) => host?.replace(/^(api|www|ssh|altssh)\./, "");
  return !!api && URL.canParse(api) && site(new URL(api).hostname) === site(parseRemote(url)?.host);
}

/** The API's address as the environment has it. CI's own counts only when `origin` is on no other server. */
export function givenApi({ apiVariable, ciApiVariable }: Service, { origin, env }: ForgeSettings): string | undefined {
  const fromCi = ciApiVariable && env[ciApiVariable];
  return firstSet(env, [apiVariable]) ?? (!parseRemote(origin) || serves(fromCi, origin) ? fromCi : undefined);
}

/** No address is ever guessed: a wrong guess would hand the token to another server. */
function apiOf(service: Service, { origin, env }: ForgeSettings): string {
  const { title, publicHost, publicApi, apiPath, apiVariable } = service;
  const given = givenApi(service, { origin, env });
  if (!given && serves(publicApi, origin)) return publicApi;
  if (given && /^https?:\/\/[^@?#]+$/.test(given) && URL.canParse(given)) return given.replace(/\/+$/, "");
  const problem = given ? `The address of ${title}'s API is not a plain URL` : `origin is not on ${publicHost}`;
  const ownApi = `https://${parseRemote(origin)?.host ?? "<host>"}${apiPath}`;
  throw new UsageError(
    `${problem}. Set ${apiVariable} to ${ownApi} for a server of your own, or to ${publicApi}. Or use --forge local.`,
  );
}

function projectOf({ title, apiPath, projectVariable }: Service, api: string, { origin, env }: ForgeSettings): string {
  const named = parseRemote(origin)?.project;
  const project = named?.includes("/") ? named : firstSet(env, [projectVariable]);
  if (!project || !/^[\w.-]+(\/[\w.-]+)+$/.test(project)) {
    throw new UsageError(`origin does not name a ${title} repository. Set ${projectVariable} to owner/name.`);
  }
  // A server that is installed under a path has that path in its web addresses, before the project's own.
  const root = `${new URL(api).pathname.replace(apiPath, "").slice(1)}/`;
  return origin?.startsWith("http") && project.startsWith(root) ? project.slice(root.length) : project;
}
