import { z } from "zod";
import type { GateResult } from "../artifacts/gate.ts";
import { UsageError } from "../base/errors.ts";
import { bullets, didYouMean, section } from "../base/text.ts";
import type { LayerFile } from "../layer/layer.ts";
import { parseYaml } from "../layer/yaml.ts";
import { changelogEntry } from "./criteria/changelog.ts";
import { type Criterion, type Facts, measured } from "./criteria/criterion.ts";
import { findings, testsPass } from "./criteria/outcomes.ts";

const CRITERIA: Record<string, Criterion> = {
  "tests-pass": testsPass,
  findings,
  "changelog-entry": changelogEntry,
};

/** The name of a file in `gates/`, or a function that returns `true` to pass, and `false` or the reason to block. */
export type Gate = string | ((facts: Facts) => boolean | string | Promise<boolean | string>);

const GateFile = z.strictObject({
  name: z.string().optional(),
  description: z.string().optional(),
  criteria: z.array(z.looseObject({ check: z.string(), severity: z.enum(["blocker", "warning"]).default("blocker") })),
});

/** Throws a `UsageError` for anything in the file that would not be enforced. */
export function parseGate({ text, path }: LayerFile) {
  const parse = <T>(shape: z.ZodType<T>, value: unknown, where: string): T => {
    const parsed = shape.safeParse(value);
    if (parsed.success) return parsed.data;
    throw new UsageError(`${path}: ${where} is not valid: ${JSON.stringify(value)}\n${z.prettifyError(parsed.error)}`);
  };
  return parse(GateFile, parseYaml(text, path), "the gate").criteria.map(({ check, severity, ...given }) => {
    const criterion = Object.hasOwn(CRITERIA, check) ? CRITERIA[check] : undefined;
    if (!criterion)
      throw new UsageError(`${path}: unknown criterion "${check}".${didYouMean(check, Object.keys(CRITERIA))}`);
    return { check, severity, criterion, options: parse(criterion.options, given, `"${check}"`) };
  });
}

export async function judgeGates(gates: readonly Gate[], facts: Facts): Promise<GateResult[]> {
  const results: GateResult[] = [];
  for (const gate of gates) {
    if (typeof gate === "function") {
      const said = await gate(facts);
      const outcome = measured(said === true, typeof said === "string" ? said : "");
      results.push({ gate: gate.name || "script", check: "function", severity: "blocker", ...outcome });
      continue;
    }
    for (const { check, severity, criterion, options } of parseGate(facts.run.parts.layer.get("gates", gate))) {
      results.push({ gate, check, severity, ...(await criterion.measure(facts, options)) });
    }
  }
  return results;
}

export function blocking(results: readonly GateResult[]): GateResult[] {
  return results.filter(({ status, severity }) => status === "failed" && severity === "blocker");
}

export function describeBlocking(results: readonly GateResult[]): string {
  return section(
    "Failed gates",
    bullets(blocking(results).map(({ gate, check, detail }) => `${gate}, ${check}: ${detail}`)),
    3,
  );
}
