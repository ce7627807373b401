import { didYouMean } from "../base/text.ts";
import { phaseOf, type RunOptions } from "../run/options.ts";
import type { Definition } from "../workflow/definition.ts";

/** The built-in phases and agents that ask a model. Each reviewer is `review-<name>`. */
const BUILT_IN = "intent plan build build-tests build-code fix review document monitor diagnose split stack".split(" ");

/** Warnings for a model or a cap given to a phase that may not exist. It is no error, since a script names its own. */
export function doubtfulPhases({ name: own }: Definition, { model = [], phaseLimits = {} }: RunOptions): string[] {
  const named = new Set([...[model].flat().map(phaseOf), ...Object.keys(phaseLimits)]);
  return [...named]
    .filter((name) => name && name !== own && !BUILT_IN.includes(name) && !name.startsWith("review-"))
    .map((name) => {
      const doubt = `"${name}" is no built-in phase, so its model or cap holds only for a step or skill of that name.`;
      return doubt + didYouMean(name, BUILT_IN);
    });
}
