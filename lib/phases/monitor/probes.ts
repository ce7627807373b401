import { fieldOf, messageOf } from "../../base/errors.ts";
import { wait } from "../../base/retry.ts";
import { oneLine } from "../../base/text.ts";
import { ensureSetup } from "../../evidence/setup.ts";
import { readEnd } from "../../forges/stream.ts";
import type { Run } from "../../run/run.ts";
import { trial } from "../../workspace/trial.ts";
import type { Options } from "./options.ts";
import { excerpt } from "./watch.ts";

export interface Probed {
  name: string;
  ok: boolean;
  reason: string;
  log: string;
}

export async function runProbes(run: Run, commit: string, { probes, intervalSeconds }: Options): Promise<Probed[]> {
  const { emit, signal } = run.parts;
  if (probes.some((probe) => "command" in probe)) await ensureSetup(run);
  const results: Probed[] = [];
  for (const probe of probes) {
    const { attempts, timeoutSeconds } = probe;
    // A URL's query may hold a key.
    const name = oneLine(
      run.parts.secrets.mask("command" in probe ? probe.command : probe.url.replace(/[?#].*/s, "")),
      100,
    );
    const attempt = () =>
      "command" in probe ? execute(run, commit, probe.command, timeoutSeconds) : visit(run, probe.url, timeoutSeconds);
    emit({ type: "action", text: `Probing ${name}` });
    let result = await attempt();
    for (let tried = 1; !result.ok && tried < attempts; tried++) {
      await wait(intervalSeconds * 1000, signal);
      result = await attempt();
    }
    results.push({ name, ...result, log: result.ok ? "" : excerpt(run, result.log) });
  }
  return results;
}

async function execute(
  run: Run,
  commit: string,
  command: string,
  timeoutSeconds: number,
): Promise<Omit<Probed, "name">> {
  const { workspace, shell } = run.parts;
  const tree = await workspace.trees.of(commit);
  const { exitCode, timedOut, output } = await trial(workspace, { tree }, () =>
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
