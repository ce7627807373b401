// The workflow that the benchmark times: one agent with every tool. It is loaded as any script of a user is.
import { agent, workflow, z } from "../../dist/lib/index.js";

export default workflow(
  import.meta,
  (run) =>
    agent(run, {
      name: "work",
      prompt: "{{raw_request}}",
      permissions: { tools: ["read", "search", "list", "edit", "write", "shell"] },
      schema: z.object({ summary: z.string() }),
    }),
  { tests: false },
);
