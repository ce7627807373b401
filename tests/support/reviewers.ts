// Every reviewer is the agent `review`, so a scripted model tells them apart by their prompts.
import { verdict } from "./shop.ts";

const ROLES = {
  security: "a change for security",
  performance: "a change for performance",
  types: "a change for its types",
  tests: "a change for its correctness",
  concerns: "whether a change is one concern",
};

export const requestsOf = (model, role) => model.of("review").filter(({ text }) => text.includes(ROLES[role]));

/** A script for `review` from lists of replies by role. The last reply repeats, and any other role finds nothing. */
export function reviewers(byRole = {}) {
  const left = structuredClone(byRole);
  const reply = ({ text }) => {
    const replies = left[Object.keys(left).find((role) => text.includes(ROLES[role]))] ?? [verdict()];
    return replies.length > 1 ? replies.shift() : replies[0];
  };
  return [reply];
}
