import type { Command } from "commander";
import type { Whereabouts } from "../project-skills.ts";

export function register(program: Command): void {
  program
    .command("check")
    .description("lint the project's skills, commands, prompts, gates and .mcp.json; exits 2 on an error")
    .option("--repo <dir>", "the repository (default: this folder)")
    .option("--layer <dir>", "your prompts, gates and skills (default: agentic-layer)")
    .option("--json", "print { ok, checked, findings }")
    .addHelpText("after", "\nExample:\n  phasekit check")
    .action(async (flags: Whereabouts & { json?: boolean }) => (await import("../check.ts")).check(flags));
}
