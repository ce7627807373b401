import type { Command } from "commander";

const PHASES = {
  intent: "write the specification",
  plan: "write the plan",
  build: "write the tests, then the code",
  test: "run the tests and gates",
  fix: "mend what the last test, review or monitor found",
  review: "review the change",
  document: "update the docs",
  deploy: "commit, push and open the pull request",
  monitor: "follow the pull request's checks and comments",
};

export type PhaseName = keyof typeof PHASES;

export function register(program: Command): void {
  for (const name of Object.keys(PHASES) as PhaseName[]) {
    program
      .command(name)
      .helpGroup("One phase, on a new run or with --resume <id>:")
      .description(PHASES[name])
      // Every argument, --help too, goes to the parser that all workflows share.
      .helpOption(false)
      .allowUnknownOption()
      .argument("[arguments...]")
      .passThroughOptions()
      .action(async (args: string[]) => {
        const [{ runAsCommand }, { byHand }] = await Promise.all([import("../command.ts"), import("../by-hand.ts")]);
        await runAsCommand({ ...byHand(name), description: PHASES[name] }, args);
      });
  }
}
