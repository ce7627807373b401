import type { Command } from "commander";
import type { Check } from "../../adopt/check.ts";
import { interruption } from "../guard.ts";
import { print, tell } from "../report-flags.ts";
import { toRunOptions } from "../run-flags.ts";
import { addSomeRunFlags, PROJECT_FLAGS } from "../some-run-flags.ts";

const MARKS = { ok: "✓", warning: "!", failed: "✗", skipped: "-" };
const FLAGS = [...PROJECT_FLAGS, "base", "forge", "model", "fallback-model", "price", "sandbox", "network"];

function line({ name, status, detail }: Check): string {
  return `${MARKS[status]} ${name.padEnd(10)}${detail.replace(/\n(?=.)/g, `\n${" ".repeat(12)}`)}`;
}

export function register(program: Command): void {
  addSomeRunFlags(program.command("doctor"), FLAGS)
    .description("check keys, git, forge, sandbox, set-up and tests without paying a model; exits 1 if one fails")
    .option("--json", "print { ok, checks }")
    .addHelpText("after", '\nExample:\n  phasekit doctor --test-command "make test"')
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const { doctor } = await import("../../adopt/doctor.ts");
      const options = { ...toRunOptions(command), env: process.env, signal: interruption() };
      const result = await doctor(options, (check) => (json ? tell(line(check)) : print(false, check, line(check))));
      print(json, result, result.ok ? "\nReady to run." : "\nNot ready: mend what is marked ✗.");
      if (!result.ok) process.exitCode = 1;
    });
}
