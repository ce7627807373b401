import type { Command } from "commander";
import { DEFAULT_CONCURRENCY } from "../../backlog/batch-plan.ts";
import { type WatchOptions, watch } from "../../backlog/watch.ts";
import { Board } from "../../report/board.ts";
import { addWorkflowFlags, loadDefinition, QUEUE_HELP, whole } from "../backlog.ts";
import { EXIT_CODES, interruption } from "../guard.ts";
import { positive, toRunOptions } from "../run-flags.ts";
import { addFlagsOfRuns } from "../some-run-flags.ts";

export function register(program: Command): void {
  const command = program
    .command("watch")
    .description("start a run for each issue that gets a label, and comment with the outcome")
    .requiredOption("--label <name>", "it counts only when set by someone with write access")
    .option("--interval <seconds>", "between polls", positive, 60)
    .option("--once", "poll once, wait for the runs, and exit")
    .option("--issue <number>", "look at this issue only", whole)
    .option("--name <name>", "issues stay with the watcher that took them (default: one for each state folder)")
    .option("--concurrency <n>", "how many runs at once", whole, DEFAULT_CONCURRENCY)
    .option("--queue <URL>", `send the runs to workers: ${QUEUE_HELP}`)
    .addHelpText("after", "\nExample:\n  phasekit watch --label phasekit --budget 10");
  addFlagsOfRuns(addWorkflowFlags(command)).action(async () => {
    const board = new Board(process.stderr, process.env);
    const signal = interruption();
    const options = { ...command.opts<WatchOptions>(), ...toRunOptions(command), signal };
    const began = (name: string, how: string) => board.line(`Watcher ${name}: ${how}`);
    const well = await watch(options, { load: loadDefinition, observer: board, began }).finally(() => board.close());
    if (options.once && !well) process.exitCode = EXIT_CODES.failed;
    if (options.once && signal.aborted) process.exitCode = EXIT_CODES.interrupted;
  });
}
