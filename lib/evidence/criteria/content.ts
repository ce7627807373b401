// Criteria on the lines that a change adds. They name places, never content, which may be a secret.
import { z } from "zod";
import { isDoc, matcher } from "../../project/paths.ts";
import { hunksOf, placeOf } from "../hunks.ts";
import { defineCriterion, type Facts, Globs, noneOf } from "./criterion.ts";

/** Only forms that are unmistakable: `password = form.password` is ordinary code. */
const CREDENTIALS = [
  /-----BEGIN (?:[A-Z]+ )*PRIVATE KEY(?: BLOCK)?-----(?!["'`])/,
  /\b(?:AKIA|ASIA)(?![A-Z0-9]*EXAMPLE)[A-Z0-9]{16}\b/,
  /\bgh[pousr]_[A-Za-z0-9]{36}|\bgithub_pat_\w{50}/,
  /\bglpat-[\w-]{20}/,
  /\bsk-(?:ant|proj|svcacct)-[\w-]{24}|\bsk-[A-Za-z0-9]{48}\b/,
  /\bxox[abprs]-\d[\w-]{20}|hooks\.slack\.com\/services\/T\w+\/B\w+\/\w{20}/,
  /\b[rs]k_live_[A-Za-z0-9]{20}/,
  /\bAIza[\w-]{35}/,
  /\bnpm_[A-Za-z0-9]{36}|\bpypi-AgE[\w-]{40}/,
];

const SUPPRESSION =
  /eslint-disable|biome-ignore|@ts-(?:ignore|nocheck|expect-error)|\b(?:istanbul|c8|v8) ignore|node:coverage (?:ignore|disable)|#\s*(?:noqa|type:\s*ignore|pragma:\s*no cover|pylint:\s*disable|pyright:\s*ignore|ruff:\s*noqa)|\/\/\s*(?:nolint|lint:ignore)|#!?\[allow\(|@SuppressWarnings/;

function addedLines(what: string, offends: (line: string, file: string, facts: Facts) => boolean) {
  return defineCriterion({
    options: z.strictObject({ except: Globs.default([]) }),
    async measure(facts, { except }) {
      const excepted = matcher(except);
      const hunks = (await hunksOf(facts.run, facts.tree)).filter(({ path }) => !excepted(path));
      const places = hunks.flatMap(({ path, line, added }) =>
        added.flatMap((text, index) => (offends(text, path, facts) ? placeOf(path, line + index) : [])),
      );
      return noneOf(places, what);
    },
  });
}

export const secrets = addedLines(
  "a key or token is added at",
  (line, _, { run }) => run.parts.secrets.mask(line) !== line || CREDENTIALS.some((form) => form.test(line)),
);

export const conflictMarkers = addedLines("a conflict marker is added at", (line) => /^(<{7}|>{7})( |\r?$)/.test(line));

export const suppressions = addedLines(
  "a check is switched off at",
  (line, file) => SUPPRESSION.test(line) && !isDoc(file),
);
