import { z } from "zod";
import { createMutex } from "../../base/mutex.ts";
import { didYouMean, digest, paragraphs, truncate } from "../../base/text.ts";
import { bindArguments } from "../../layer/skills/arguments.ts";
import { findSkill } from "../../layer/skills/catalogue.ts";
import { foldersOf, type Skill } from "../../layer/skills/skill.ts";
import { isAgentCli } from "../../models/providers.ts";
import { recordsOf } from "../../run/records.ts";
import type { Run } from "../../run/run.ts";
import type { AgentJob } from "../job.ts";
import type { Policy } from "../permissions.ts";
import { defineTool, MAX_RESULT_CHARS, Refusal, type Tool, type ToolContext } from "../tools/tool.ts";
import { backingOf } from "./backing.ts";
import { instructionsOf, type Use } from "./instructions.ts";
import { catalogueOf, isUsable, listSkills } from "./listing.ts";
import { performSkill, textOf } from "./perform.ts";

const MAX_DEPTH = 3;

/** What loading a skill did to an agent. The journal keeps it, as the file may have changed by the time of a resume. */
const names = z.array(z.string());
const Loaded = z.object({
  skill: z.string(),
  folders: names,
  restriction: z.object({ tools: names, writable: names.optional(), commands: names.optional() }).optional(),
});

/** The `skill` tool and the list of what it can load. A phase that can use no skill gets neither. */
export async function offerSkills(
  run: Run,
  job: AgentJob<unknown>,
): Promise<{ tools: Tool[]; briefing: string; policy: Policy }> {
  let { policy } = job;
  for (const { key, value } of recordsOf(run.parts.journal.records, "memo")) {
    const loaded = key === job.key ? Loaded.safeParse(value).data : undefined;
    for (const folder of loaded?.folders ?? []) run.parts.shell.share(folder);
    if (loaded?.restriction) policy = policy.narrowed(loaded.restriction);
  }
  const all = job.policy.allowsTool("skill") ? (await catalogueOf(run)).skills : [];
  const usable = all.filter((skill) => isUsable(skill, job.policy));
  if (!usable.length) return { tools: [], briefing: "", policy };
  // A CLI cannot give up its tools halfway, so there a skill that limits them gets an agent of its own.
  const offered = usable.map((skill) =>
    isAgentCli(job.model) && skill.restriction ? { ...skill, fork: true } : skill,
  );
  return { tools: [skillTool(job, offered)], briefing: listSkills(offered), policy };
}

function skillTool(job: AgentJob<unknown>, offered: readonly Skill[]): Tool {
  // Calls of one turn start together, but a skill may narrow the next, and two may not write at once.
  const inTurn = createMutex();
  return defineTool({
    name: "skill",
    description: "Use one of the listed skills. Returns its instructions, or its result.",
    input: z.object({ name: z.string(), arguments: z.string().optional() }),
    // So it is run again after a crash, which is how a forked skill goes on from the journal.
    readOnly: true,
    run: (input, context) =>
      inTurn(async () => {
        const skill = await pick(context.run, offered, input.name);
        const use = { skill, given: bindArguments(skill, input.arguments), policy: context.policy };
        return skill.fork || backingOf(skill) ? fork(context.run, job, use) : load(context, job, use);
      }),
  });
}

async function pick(run: Run, offered: readonly Skill[], wanted: string): Promise<Skill> {
  const found = findSkill(await catalogueOf(run), wanted);
  const skill = offered.find(({ name }) => name === found?.name);
  if (skill) return skill;
  if (found?.forAgents) throw new Refusal(`The skill ${found.name} needs tools that this phase does not have.`);
  if (found) throw new Refusal(`Only a person can run ${found.name}.`);
  const known = offered.map(({ name }) => name);
  throw new Error(`There is no skill "${wanted}".${didYouMean(wanted, known)}`);
}

async function load(context: ToolContext, job: AgentJob<unknown>, use: Use): Promise<string> {
  const { name, file, restriction } = use.skill;
  const text = await instructionsOf(context.run, use);
  const value: z.infer<typeof Loaded> = { skill: name, folders: foldersOf(use.skill), restriction };
  context.run.parts.journal.append({ type: "memo", key: job.key, value });
  if (restriction) context.policy = context.policy.narrowed(restriction);
  const tools = restriction?.tools.filter((tool) => context.policy.allowsTool(tool));
  const room = MAX_RESULT_CHARS - 2000;
  return paragraphs(
    truncate(text, room, "head"),
    text.length > room && `The rest is in ${file}.`,
    tools && `From here on your tools are: ${[...tools, "submit"].join(", ")}.`,
  );
}

async function fork(run: Run, { call, key, phase, model, delegate }: AgentJob<unknown>, use: Use): Promise<string> {
  const depth = (call.skill?.depth ?? 0) + 1;
  if (depth > MAX_DEPTH && !backingOf(use.skill))
    throw new Refusal(`Skills may be nested only ${MAX_DEPTH} deep. Do this work yourself.`);
  // The step is named for the call: its turn and its input, since some servers repeat call ids. A count would not do,
  // because the calls that ended before a resume are not made again.
  const turn = recordsOf(run.parts.journal.records, "turn", "say").filter((record) => record.key === key).length;
  const step = `skill-${digest(JSON.stringify([turn, use.skill.name, use.given.text]), 8)}`;
  const performer = { phase, model, delegate, depth, scope: call.scope ?? key, limits: call.limits, mcp: call.mcp };
  return textOf(await run.step(step, () => performSkill(run, use, performer), { access: "read" }), use.skill.json);
}
