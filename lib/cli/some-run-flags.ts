// For commands that take only some of a run's flags, so that each flag reads and parses the same everywhere.
import { Command } from "commander";
import { addRequestFlags, addRunFlags } from "./run-flags.ts";

/** The flags that say how a project is set up and tested, and where. */
export const PROJECT_FLAGS = [
  "repo",
  "layer",
  "setup-command",
  "test-command",
  "lint-command",
  "typecheck-command",
  "copy",
  "pass-env",
];
const OF_ONE_RUN = ["issue", "file", "resume", "note", "approve", "reject", "json"];

export function addSomeRunFlags(command: Command, names: readonly string[]): Command {
  return addFlagsWhere(command, (name) => names.includes(name));
}

/** For a command that starts many runs: all but the flags of a single run, and those in `except`. */
export function addFlagsOfRuns(command: Command, except: readonly string[] = []): Command {
  return addFlagsWhere(command, (name) => !OF_ONE_RUN.includes(name) && !except.includes(name));
}

function addFlagsWhere(command: Command, wanted: (name: string) => boolean): Command {
  for (const option of addRunFlags(addRequestFlags(new Command())).options) {
    if (wanted(option.name())) command.addOption(option);
  }
  return command;
}
