import path from "node:path";
import type { Command } from "commander";
import { connectQueue } from "../../backlog/queue.ts";
import { work } from "../../backlog/worker.ts";
import { Board } from "../../report/board.ts";
import { openRepository } from "../../workspace/repository.ts";
import { loadDefinition, QUEUE_HELP, whole } from "../backlog.ts";
import { interruption } from "../guard.ts";
import { toRunOptions } from "../run-flags.ts";
import { addFlagsOfRuns } from "../some-run-flags.ts";

export function register(program: Command): void {
  const command = program
    .command("worker")
    .description("take runs from a queue, in this machine's clone")
    .requiredOption("--queue <URL>", QUEUE_HELP)
    .option("--concurrency <n>", "how many runs at once", whole, 1)
    .option("--lock-seconds <n>", "how long a job stays with a worker that has gone silent", whole, 30)
    .addHelpText("after", "\nThe options of a run lie over those of each job.")
    .addHelpText("after", "\nExample:\n  phasekit worker --queue env:QUEUE_URL --concurrency 4");
  addFlagsOfRuns(command, ["base", "type"]).action(async () => {
    const { env } = process;
    const { queue, concurrency, lockSeconds } = command.opts();
    const given = toRunOptions(command);
    const options = { ...given, layer: given.layer && path.resolve(given.layer) };
    const repository = await openRepository(options.repo ?? ".", env);
    const connection = await connectQueue(queue, repository, env);
    const board = new Board(process.stderr, env);
    const site = { repo: repository.root, env, signal: interruption(), observer: board };
    board.line(`Taking jobs for ${connection.label}, ${concurrency} at once.`);
    try {
      await work({ connection, site, concurrency, lockMs: lockSeconds * 1000, options, load: loadDefinition });
    } finally {
      board.close();
      await connection.close();
    }
  });
}
