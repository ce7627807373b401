import path from "node:path";
import type { Stop } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { paragraphs } from "../base/text.ts";
import { escalationText, handoverParts, resumeCommand } from "../report/handover.ts";
import { notify } from "../run/notify.ts";
import { Paused } from "../run/pause.ts";
import type { Run } from "../run/run.ts";

/** Writes `escalation.md` or `waiting.md` for a run that needs a person, and tells them. */
export async function handOver(run: Run, stop: Stop, launcher: string): Promise<void> {
  const { secrets, settings, workspace } = run.parts;
  const pause = stop instanceof Paused ? stop.pause : undefined;
  const command = resumeCommand({ id: run.id, repo: workspace.repository.root }, launcher);
  const resume = pause?.closed ? undefined : `${command} ${pause?.flags ?? '--note "…"'}`;
  const parts = await handoverParts(run, stop);
  const file = stop.status === "waiting" ? "waiting.md" : "escalation.md";
  writeAtomic(path.join(run.dir, file), secrets.mask(escalationText(run, stop, parts, resume)));
  const context = paragraphs(...(pause?.context ?? ["problem"]).map((part) => parts[part]));
  const notice = {
    status: stop.status,
    reason: stop.message,
    context,
    resume,
    mention: pause?.mention ?? settings.mention,
  };
  await notify(run, pause?.notify ?? settings.notify ?? [], notice);
}
