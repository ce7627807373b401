import path from "node:path";
import type { Stop } from "../base/errors.ts";
import { writeAtomic } from "../base/files.ts";
import { paragraphs } from "../base/text.ts";
import { escalationText, handoverParts, waitingText } from "../report/handover.ts";
import { notify } from "../run/notify.ts";
import { Paused } from "../run/pause.ts";
import type { Run } from "../run/run.ts";

/** Writes `escalation.md` or `waiting.md` for a run that needs a person, and tells them. */
export async function handOver(run: Run, stop: Stop, resume?: string): Promise<void> {
  const { secrets, settings } = run.parts;
  const pause = stop instanceof Paused ? stop.pause : undefined;
  const parts = await handoverParts(run, stop);
  const [file, text] = stop.status === "waiting" ? ["waiting.md", waitingText] : ["escalation.md", escalationText];
  writeAtomic(path.join(run.dir, file), secrets.mask(text(run, stop, parts, resume)));
  const context = paragraphs(...(pause?.context ?? ["problem"]).map((part) => parts[part]));
  const mention = pause?.mention ?? settings.mention;
  const notice = { status: stop.status, reason: stop.message, context, resume, mention };
  await notify(run, pause?.notify ?? settings.notify ?? [], notice);
}
