import type { Skill } from "../../layer/skills/skill.ts";
import type { Run } from "../../run/run.ts";
import type { Use } from "./instructions.ts";

/** What a built-in skill found. `ok` is null when nothing could be checked, which is not a pass. */
export interface Report {
  ok: boolean | null;
  summary: string;
  [detail: string]: unknown;
}

type Backing = (run: Run, use: Use) => Promise<Report>;

const BACKINGS: Record<string, Backing> = {
  "run-tests": async (run, use) => (await import("./checks.ts")).runTests(run, use),
  "lint-check": async (run, use) => (await import("./checks.ts")).lintCheck(run, use),
  "dependency-check": async (run, use) => (await import("./scans.ts")).dependencyCheck(run, use),
  "scan-image": async (run, use) => (await import("./scans.ts")).scanImage(run, use),
};

/** The code that does a built-in skill's work, so that no model's word is taken for it. */
export function backingOf({ origin, name }: Skill): Backing | undefined {
  return origin === "built-in" ? BACKINGS[name] : undefined;
}
