import { Command } from "commander";
import { type BatchOptions, type BatchResult, type BatchScript, executeBatch } from "../backlog/batch.ts";
import { readBatch } from "../backlog/batch-file.ts";
import { DEFAULT_CONCURRENCY } from "../backlog/batch-plan.ts";
import type { Observer } from "../backlog/job.ts";
import { ownCommand } from "../base/own-command.ts";
import { plain, shellQuote } from "../base/text.ts";
import { Board, describeBatch } from "../report/board.ts";
import { DEFAULT_LIMITS } from "../run/budget.ts";
import { addWorkflowFlags, loadDefinition, QUEUE_HELP, whole } from "./backlog.ts";
import { EXIT_CODES, guarded, interruption, printJson, strict } from "./guard.ts";
import { positive, toRunOptions } from "./run-flags.ts";
import { addFlagsOfRuns } from "./some-run-flags.ts";

export function runBatchQuietly(script: BatchScript, options: BatchOptions): Promise<BatchResult> {
  const observer: Observer = {
    event: (id, event) => options.onEvent?.(event, id),
    notice: (text) => options.onEvent?.({ type: "notice", level: "warning", text }, ""),
  };
  return executeBatch(script, options, { load: loadDefinition, observer });
}

/** Runs a batch as a command: parses its arguments, shows progress, prints the results and sets the exit code. */
export function runBatchCommand(script: BatchScript, launcher: string, argv: string[]): Promise<void> {
  return guarded(argv, async () => {
    const command = commandFor(launcher).parse(argv, { from: "user" });
    const { json } = command.opts();
    const board = new Board(process.stderr, process.env);
    const began = (id: string, how: string) => board.line(`Batch ${id}: ${how}`);
    const options = { ...toRunOptions(command), signal: interruption() };
    const host = { load: loadDefinition, observer: board, began };
    const result = await executeBatch(script, options, host).finally(() => board.close());
    const summary = describeBatch(result, resumeCommands(result.id, launcher));
    (json ? process.stderr : process.stdout).write(`\n${plain(summary)}\n`);
    if (json) printJson(result);
    process.exitCode = EXIT_CODES[result.status];
  });
}

function commandFor(launcher: string): Command {
  const command = strict(new Command(launcher))
    .description("Runs a workflow for each of many requests. --budget and --max-tokens cap all the runs together.")
    .optionsGroup("The batch:")
    .option("--tasks <file>", 'JSON Lines, each with "request" or "issue"')
    .option("--label <name>", "take the open issues with this label")
    .option("--concurrency <n>", `how many runs at once (default: ${DEFAULT_CONCURRENCY})`, whole)
    .option("--run-budget <usd>", `the cap of each run (default: ${DEFAULT_LIMITS.budget})`, positive)
    .option("--queue <URL>", `send the runs to workers: ${QUEUE_HELP}`)
    .option("--resume <id>", "go on with a batch; its options are remembered")
    .option("--json", "print the results as one JSON object")
    .addHelpText("after", `\nExample:\n  ${launcher} --tasks backlog.jsonl --concurrency 10 --budget 50`);
  addFlagsOfRuns(addWorkflowFlags(command));
  const budget = command.options.find((option) => option.long === "--budget");
  if (budget) budget.description = "for all the runs, or for a phase in each; repeatable (default: none)";
  return command;
}

function resumeCommands(id: string, launcher: string): { batch: string; run: string } {
  const { workflow, repo, queue, settings } = readBatch(process.env, id);
  const remote = queue ? ` --state-remote ${shellQuote(settings.stateRemote ?? "origin")}` : "";
  return {
    batch: `${launcher} --resume ${id}${queue && !queue.address ? " --queue <URL>" : ""}`,
    run: `${ownCommand()} run ${shellQuote(workflow)} --repo ${shellQuote(repo)}${remote} --resume <run> --note "…"`,
  };
}
