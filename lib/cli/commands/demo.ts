import type { Command } from "commander";

export function register(program: Command): void {
  program
    .command("demo")
    .description("run sdlc on a small bundled project with a scripted model; needs no key")
    .option("--json", "print the result as one JSON object")
    .addHelpText("after", "\nExample:\n  phasekit demo")
    .action(async ({ json }: { json?: boolean }) => (await import("../../demo/demo.ts")).runDemo(json));
}
