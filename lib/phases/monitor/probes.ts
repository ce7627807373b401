import { fieldOf, messageOf, UsageError } from "../../base/errors.ts";
import { wait } from "../../base/retry.ts";
import { oneLine } from "../../base/text.ts";
import { ensureSetup } from "../../evidence/setup.ts";
import { readEnd } from "../../forges/stream.ts";
import type { Run } from "../../run/run.ts";
import { trial } from "../../workspace/trial.ts";
import { excerpt } from "./watch.ts";

/** A command that must exit 0 in the sandbox, or a URL that must answer 2xx. */
export type Probe = ({ command: string } | { url: string }) & {
  /** One success is enough. By default, 3. */
  attempts?: number;
  /** For each attempt. By default, 60. */
  timeoutSeconds?: number;
};

export interface Probed {
  name: string;
  ok: boolean;
  reason: string;
  log: string;
}

export function checkProbes(probes: readonly Probe[]): void {
  for (const [index, probe] of probes.entries()) {
    const [command, url] = [fieldOf(probe, "command"), fieldOf(probe, "url")];
    const isUrl = typeof url === "string" && /^https?:\/\/[^/@]+(\/|$)/.test(url) && URL.canParse(url);
    const isCommand = typeof command === "string" && command.trim() !== "";
    if ("command" in Object(probe) ? isCommand && !url : isUrl) continue;
    throw new UsageError(`Probe ${index + 1} needs either a command, or an http(s) url without a password.`);
  }
}

export async function runProbes(run: Run, probes: readonly Probe[], intervalMs: number): Promise<Probed[]> {
  const { emit, signal } = run.parts;
  if (probes.some((probe) => "command" in probe)) await ensureSetup(run);
  const results: Probed[] = [];
  for (const probe of probes) {
    const { attempts = 3, timeoutSeconds = 60 } = probe;
    // A URL's query may hold a key.
    const name = oneLine(
      run.parts.secrets.mask("command" in probe ? probe.command : probe.url.replace(/[?#].*/s, "")),
      100,
    );
    const attempt = () =>
      "command" in probe ? execute(run, probe.command, timeoutSeconds) : visit(run, probe.url, timeoutSeconds);
    emit({ type: "action", text: `Probing ${name}` });
    let result = await attempt();
    for (let tried = 1; !result.ok && tried < attempts; tried++) {
      await wait(intervalMs, signal);
      result = await attempt();
    }
    results.push({ name, ...result, log: result.ok ? "" : excerpt(run, result.log) });
  }
  return results;
}

async function execute(run: Run, command: string, timeoutSeconds: number): Promise<Omit<Probed, "name">> {
  const { workspace, shell } = run.parts;
  const { exitCode, timedOut, output } = await trial(workspace, {}, () =>
    shell.run(command, { timeoutSeconds, log: "probe" }),
  );
  const reason = timedOut ? `no end after ${timeoutSeconds} s` : `exit ${exitCode}`;
  return { ok: !timedOut && exitCode === 0, reason, log: output };
}

async function visit(run: Run, url: string, timeoutSeconds: number): Promise<Omit<Probed, "name">> {
  const { signal } = run.parts;
  try {
    // A redirect is not followed: it often leads to a sign-in page, which answers 200 however ill the service is.
    const response = await fetch(url, {
      redirect: "manual",
      signal: AbortSignal.any([signal, AbortSignal.timeout(timeoutSeconds * 1000)]),
    });
    if (response.ok) await response.body?.cancel();
    return {
      ok: response.ok,
      reason: `status ${response.status}`,
      log: response.ok ? "" : await readEnd(response.body),
    };
  } catch (error) {
    signal.throwIfAborted();
    return { ok: false, reason: "no answer", log: messageOf(fieldOf(error, "cause") ?? error) };
  }
}
