import { pathToFileURL } from "node:url";
import { ownCommand } from "../base/own-command.ts";
import { canGoOn, type StoredRun } from "../history/stored.ts";
import { resumeCommand } from "../report/handover.ts";
import { BY_HAND } from "../run/by-hand.ts";
import { recordsOf } from "../run/records.ts";
import { identify } from "./workflow.ts";

/** The command that goes on with a stored run, if it can go on. */
export function resumeCommandOf(run: StoredRun): string | undefined {
  const { header, records, manifest } = run;
  if (manifest.status === "running" || !canGoOn(run)) return undefined;
  const script = recordsOf(records, "run", "resume").findLast((session) => session.script)?.script;
  const named = `${ownCommand()} ${header.workflow === BY_HAND ? "<phase>" : `run ${header.workflow}`}`;
  return resumeCommand(header, script ? identify({ url: pathToFileURL(script).href }).launcher : named, undefined);
}
