import { type Command, CommanderError } from "commander";
import { explain, Stop, UsageError } from "../base/errors.ts";
import { Secrets } from "../base/secrets.ts";
import { plain } from "../base/text.ts";
import type { Status } from "../run/records.ts";

export const EXIT_CODES: Record<Status, number> = {
  succeeded: 0,
  failed: 1,
  escalated: 3,
  waiting: 4,
  interrupted: 130,
};

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

/** Makes a command throw where it would exit, for `guarded` to report. Subcommands added later inherit this. */
export function strict(command: Command): Command {
  return command.exitOverride().configureOutput({ outputError: () => {} });
}

/** Runs a command, and turns whatever it throws into one message and an exit code. With `--json` it is an object too. */
export async function guarded(argv: readonly string[], task: () => Promise<unknown>): Promise<void> {
  // A reader that goes away, as `head` does, must not end a run.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  try {
    await task();
  } catch (error) {
    const parsing = error instanceof CommanderError;
    if (parsing && (error.exitCode === 0 || error.code === "commander.help")) {
      process.exitCode = error.exitCode && 2;
      return;
    }
    const said = parsing
      ? `${error.message.replace(/^error: /, "")}\nRun with --help for the options.`
      : explain(error);
    const reason = new Secrets(process.env).mask(plain(said));
    const status = error instanceof Stop ? error.status : "failed";
    process.stderr.write(`phasekit: ${reason}\n`);
    if (argv.includes("--json")) printJson({ status, reason });
    process.exitCode = parsing || error instanceof UsageError ? 2 : EXIT_CODES[status];
  }
}

/** Aborts on the first Ctrl-C or termination, so that the run can stop in order. A second one ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(name, () => {
      // npm and tsx pass on a signal that the terminal has sent us too.
      if (controller.signal.aborted && Date.now() - controller.signal.reason > 1000)
        process.exit(EXIT_CODES.interrupted);
      controller.abort(Date.now());
    });
  }
  return controller.signal;
}
