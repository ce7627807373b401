import path from "node:path";
import { parseArgs } from "node:util";
import type { Command } from "commander";
import { loadWorkflow } from "../find-workflow.ts";

export function register(program: Command): void {
  program
    .command("run")
    .description("run a workflow, by name or path")
    .argument("<workflow>")
    .argument("[arguments...]", "see phasekit run <workflow> --help")
    .passThroughOptions()
    .addHelpText("after", '\nExample:\n  phasekit run sdlc "The cart total ignores quantities"')
    .action(async (name: string, args: string[]) => {
      const { values } = parseArgs({
        args,
        strict: false,
        options: { repo: { type: "string" }, layer: { type: "string" } },
      });
      const layerDir = path.resolve(String(values.layer ?? path.join(String(values.repo ?? "."), "agentic-layer")));
      await (await loadWorkflow(name, layerDir)).main(args);
    });
}
