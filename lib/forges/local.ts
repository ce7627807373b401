import { UsageError } from "../base/errors.ts";
import type { Forge } from "./forge.ts";

/** Leaves the branch in the repository and pushes nothing. */
export function connect(): Forge {
  const lacks = (what: string, otherwise: string) => async () => {
    throw new UsageError(
      `${what} needs a forge, and this run has none. Pass --forge github or gitlab, or ${otherwise}.`,
    );
  };
  const nothing = async () => undefined;
  return {
    pushes: false,
    gitEnv: {},
    maxBodyChars: 65_536,
    checkAccess: nothing,
    issue: lacks("--issue", "give the request as text"),
    labelled: lacks("--label", "give the requests in a file"),
    labelling: nothing,
    comment: nothing,
    commented: nothing,
    replies: nothing,
    followUp: nothing,
    pull: lacks("A pull request", "name a branch"),
    pullFrom: nothing,
    propose: async ({ title, body }) => ({ pullRequest: { title, body }, warnings: [] }),
    commentOnPull: nothing,
    reviewComments: async () => [],
    checks: async () => [],
  };
}
