import { UsageError } from "../base/errors.ts";
import { oneLine } from "../base/text.ts";
import { type Address, serves } from "./address.ts";
import type { Thread } from "./host.ts";
import { parseRemote } from "./remote.ts";

const NOUNS = { issue: "an issue", pull: "a pull request" };
const PAGE = /^https?:\/\/[^/]+\/(.+?)(?:\/-)?\/(issues|work_items|pull|merge_requests)\/([1-9]\d{0,14})(?:[/?#].*)?$/;

/** The number in a reference such as `7`, `#7` or a URL, which must be of this repository. */
export function numberOf(reference: string, kind: Thread["kind"], { api, project }: Address, origin?: string): number {
  const text = reference.trim();
  const [, sign, short] = /^([#!]?)([1-9]\d{0,14})$/.exec(text) ?? [];
  if (short && (sign !== "!" || kind === "pull")) return Number(short);
  const [, named = "", page = "", digits = short] = PAGE.exec(text) ?? [];
  const found = ["issues", "work_items"].includes(page) ? "issue" : "pull";
  if (!digits || found !== kind) {
    const is = digits ? `is ${NOUNS[found]}, not` : "is not";
    throw new UsageError(`"${oneLine(text)}" ${is} ${NOUNS[kind]}. Pass the number or the URL of ${NOUNS[kind]}.`);
  }
  const remote = parseRemote(origin);
  const host = parseRemote(text)?.host;
  const sameServer = !remote || remote.host === host || serves(api, text);
  const sameProject = [project, remote?.project].some((name) => name?.toLowerCase() === named.toLowerCase());
  if (sameServer && sameProject) return Number(digits);
  throw new UsageError(
    `${oneLine(text)} belongs to ${named} on ${host}, but this repository is ${project}${remote ? ` on ${remote.host}` : ""}. Check --repo.`,
  );
}
