import { UsageError } from "../base/errors.ts";
import { didYouMean } from "../base/text.ts";
import type { Run } from "../run/run.ts";
import type { AgentJob } from "./job.ts";
import { ALL_TOOLS, type Policy } from "./permissions.ts";
import { offerSkills } from "./skills/tool.ts";
import { edit } from "./tools/edit.ts";
import { list } from "./tools/list.ts";
import { read } from "./tools/read.ts";
import { search } from "./tools/search.ts";
import { shell } from "./tools/shell.ts";
import type { Tool } from "./tools/tool.ts";
import { write } from "./tools/write.ts";

/** A reader may work beside `test`, which at times puts other files in the worktree. */
const steady = (tool: Tool): Tool => ({
  ...tool,
  run: (input, context) => context.run.parts.workspace.steadily(() => tool.run(input, context)),
});
const TOOLS = [...[read, search, list].map(steady), edit, write, shell];

/** The tools that one agent is offered. */
export interface Toolbox {
  tools: Tool[];
  /** What the system prompt must add about them. */
  briefing: string;
  /** The job's policy, narrowed by the skills that the agent loaded before a resume. */
  policy: Policy;
  close(): Promise<void>;
}

export async function openToolbox(run: Run, job: AgentJob<unknown>): Promise<Toolbox> {
  const { permissions, mcp = [] } = job.call;
  const unknown = permissions?.tools?.find((name) => !ALL_TOOLS.includes(name));
  if (unknown) throw new UsageError(`There is no tool "${unknown}".${didYouMean(unknown, ALL_TOOLS)}`);
  const skills = await offerSkills(run, job);
  // The SDK is slow to import.
  const servers = mcp.length ? await (await import("./mcp/tools.ts")).openServers(run, mcp) : undefined;
  const tools = [...TOOLS, ...skills.tools, ...(servers?.tools ?? [])];
  return {
    ...skills,
    tools: tools.filter((tool) => job.policy.allowsTool(tool.name)),
    close: async () => servers?.close(),
  };
}
