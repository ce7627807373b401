import { Command } from "commander";
import { addRequestFlags, addRunFlags } from "./run-flags.ts";

/** The flags that say how a project is set up and tested, and where. */
export const PROJECT_FLAGS = [
  ...["repo", "layer", "setup-command", "test-command", "lint-command", "typecheck-command"],
  ...["copy", "pass-env"],
];

/** Gives a command that is no run some of a run's flags, so that they read and parse the same in both. */
export function addSomeRunFlags(command: Command, names: readonly string[]): Command {
  for (const option of addRunFlags(addRequestFlags(new Command())).options) {
    if (names.includes(option.name())) command.addOption(option);
  }
  return command;
}
