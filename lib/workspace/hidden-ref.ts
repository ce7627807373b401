import { messageOf } from "../base/errors.ts";
import { retry } from "../base/retry.ts";
import type { Environment } from "../base/secrets.ts";
import type { Git } from "./git.ts";
import { fetchInto } from "./repository.ts";

/** A ref on a remote that is no branch and no tag, so that no clone fetches it by itself. */
export interface HiddenRef {
  git: Git;
  /** A remote's name or URL. */
  remote: string;
  ref: string;
  /** The credentials for the remote. */
  gitEnv?: Environment;
  /** The first wait before the remote is asked again. */
  backoffMs: number;
}

/** Fetches the ref under its own name. Returns its commit, or nothing when the remote has no such ref. */
export function fetchHidden(place: HiddenRef): Promise<string | undefined> {
  const { git, remote, ref, gitEnv } = place;
  return unless(/couldn't find remote ref/, place, () => fetchInto(git, { remote, from: ref, ref }, { env: gitEnv }));
}

/**
 * Never forces, so it is a compare-and-swap: false when the ref holds anything but `commit` or one of its
 * ancestors. That makes it safe to repeat after a lost answer, too.
 */
export async function pushHidden(place: HiddenRef, commit: string): Promise<boolean> {
  const { git, remote, ref, gitEnv } = place;
  const flags = ["--quiet", "--no-follow-tags", "--no-signed", "--recurse-submodules=no"];
  const push = () => git.text(["push", ...flags, "--", remote, `${commit}:${ref}`], { env: gitEnv });
  return (await unless(/\[rejected\]/, place, push)) !== undefined;
}

/** Nothing when git gives the `answer` that was foreseen. Any other failure is retried. */
async function unless(answer: RegExp, { backoffMs }: HiddenRef, ask: () => Promise<string>) {
  const foreseen = (error: unknown) => answer.test(messageOf(error));
  try {
    return await retry(ask, { attempts: 5, baseMs: backoffMs, judge: (error) => ({ retry: !foreseen(error) }) });
  } catch (error) {
    if (foreseen(error)) return undefined;
    throw error;
  }
}
