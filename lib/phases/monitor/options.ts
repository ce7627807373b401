import { z } from "zod";
import type { AgentOptions } from "../../agent/job.ts";
import { UsageError } from "../../base/errors.ts";
import { backoffMs } from "../../base/retry.ts";
import type { Environment } from "../../base/secrets.ts";

/** A command that must exit 0 in the sandbox, or a URL that must answer 2xx. */
export type Probe = ({ command: string } | { url: string }) & {
  /** One success is enough. By default, 3. */
  attempts?: number;
  /** For each attempt. By default, 60. */
  timeoutSeconds?: number;
};

export interface MonitorOptions {
  /** How long to wait for the checks. By default, 30. */
  timeoutMinutes?: number;
  /** The time between two looks. By default, 15. */
  intervalSeconds?: number;
  /** How long to wait for a first review comment, once the checks are over and none is red. By default, 0. */
  reviewMinutes?: number;
  probes?: Probe[];
  /** What to file as issues, once each. */
  followUps?: ("tech_debt" | "probes")[];
  /** Has a read-only agent add the likely cause to a failure. */
  diagnose?: boolean | AgentOptions;
}

const patience = { attempts: z.int().positive().default(3), timeoutSeconds: z.int().positive().default(60) };
const url = z.string().regex(/^https?:\/\/[^\s/@]+([/?]|$)/, "Expected an http or https URL without a password");
const Options = z.object({
  timeoutMinutes: z.number().nonnegative().default(30),
  intervalSeconds: z.number().positive(),
  reviewMinutes: z.number().nonnegative().default(0),
  probes: z
    .array(
      z.union(
        [z.strictObject({ command: z.string().min(1), ...patience }), z.strictObject({ url, ...patience })],
        "Expected { command } or { url }",
      ),
    )
    .default([]),
  followUps: z.array(z.enum(["tech_debt", "probes"])).default([]),
});
export type Options = z.infer<typeof Options>;

/** Scripts are not always type-checked, and a wrong number here could make the wait endless. */
export function parseOptions(given: MonitorOptions, env: Environment): Options {
  const intervalSeconds = given.intervalSeconds ?? (30 * backoffMs(env)) / 1000;
  const parsed = Options.safeParse({ ...given, intervalSeconds });
  if (!parsed.success) throw new UsageError(`The options of monitor are not valid:\n${z.prettifyError(parsed.error)}`);
  return parsed.data;
}
