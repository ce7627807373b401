import { UsageError } from "../base/errors.ts";
import type { Forge } from "./forge.ts";

/** Leaves the branch in the repository and pushes nothing. */
export function connect(): Forge {
  return {
    pushes: false,
    gitEnv: {},
    checkAccess: async () => {},
    issue: async () => {
      throw new UsageError("--issue needs a forge, and this run has none. Pass --forge, or give the request as text.");
    },
    propose: async ({ title, body }) => ({ title, body }),
    comment: async () => {},
  };
}
