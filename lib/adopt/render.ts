import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { agent } from "../agent/agent.ts";
import type { AgentCall } from "../agent/job.ts";
import { ALL_TOOLS, EDIT_TOOLS } from "../agent/permissions.ts";
import { Intent } from "../artifacts/intent.ts";
import { Plan } from "../artifacts/plan.ts";
import { Review } from "../artifacts/verdict.ts";
import { CodeSubmission, Submission, TestsSubmission } from "../artifacts/work.ts";
import { fieldOf, UsageError } from "../base/errors.ts";
import type { Environment } from "../base/secrets.ts";
import { paragraphs } from "../base/text.ts";
import { detectForge } from "../forges/forges.ts";
import { findRunId, openStoredRun, type StoredRun } from "../history/stored.ts";
import type { ToolSpec } from "../models/model.ts";
import { stateHome } from "../run/home.ts";
import { issueTypeOf } from "../run/issue-type.ts";
import { mergeSettings, type RunOptions } from "../run/options.ts";
import type { Problem } from "../run/problem.ts";
import { recordsOf } from "../run/records.ts";
import { lastCheckpoint, type Run } from "../run/run.ts";
import { scriptedModel } from "../testing/server.ts";
import { throwaway } from "../workflow/throwaway.ts";
import { openRepository } from "../workspace/repository.ts";

export interface RenderOptions extends RunOptions {
  env: Environment;
  /** A stored run, whose request, artifacts and files fill the template. */
  run?: string;
  /** What a script would pass. */
  variables?: Record<string, string>;
}

/** An agent's first request. */
export interface Rendered {
  /** The template's name and a digest of its text, as `phasekit stats` shows it. */
  version: string;
  system: string;
  tools: ToolSpec[];
  prompt: string;
  /** True when no built-in phase uses the prompt: a script chooses its tools, and the read-only ones are shown. */
  toolsAssumed: boolean;
  /** `request` is the whole body, in the form of Anthropic's API. */
  bytes: { system: number; tools: number; prompt: number; request: number };
}

type Role = Pick<AgentCall<unknown>, "schema" | "permissions" | "phase" | "alwaysSent">;

/** What each built-in phase gives its agent, by the start of its prompt's name. */
const ROLES: Record<string, Role> = {
  intent: { schema: Intent },
  plan: { schema: Plan },
  "build-tests": { schema: TestsSubmission, permissions: { tools: ALL_TOOLS }, phase: "build" },
  "build-code": { schema: CodeSubmission, permissions: { tools: ALL_TOOLS }, phase: "build" },
  fix: { schema: CodeSubmission, permissions: { tools: ALL_TOOLS } },
  review: { schema: Review, phase: "review", alwaysSent: { test_results: "The test results" } },
  document: { schema: Submission, permissions: { tools: EDIT_TOOLS } },
};

const Body = z.object({
  tools: z.array(z.object({ name: z.string(), description: z.string(), input_schema: z.looseObject({}) })),
});

/** Starts the real agent in a throwaway run, against a model on loopback that takes its first request and refuses it. */
export async function render(prompt: string, given: RenderOptions): Promise<Rendered> {
  const stored = given.run === undefined ? undefined : openStoredRun(given.env, await findRunId(given.env, given.run));
  const options = stored ? optionsOf(stored, given) : await withRequest(given);
  const model = await scriptedModel({});
  const scripted = { model: "anthropic/none", fallbackModel: undefined, env: { ...given.env, ...model.env } };
  try {
    return await throwaway({ ...options, ...scripted }, async (run) => {
      const lessons = path.join(stateHome(given.env), "lessons");
      if (fs.existsSync(lessons)) await fs.copy(lessons, path.join(stateHome(run.parts.env), "lessons"));
      const variables = { ...(stored && (await takeOn(run, stored, prompt))), ...given.variables };
      const type = issueTypeOf(run);
      const template = run.parts.layer.get("prompts", prompt === "plan" && type ? `plan-${type}` : prompt).name;
      const [name = template, role] =
        Object.entries(ROLES).find(([known]) => `${template}-`.startsWith(`${known}-`)) ?? [];
      await agent(run, { schema: Submission, ...role, name, prompt: template, variables }).catch((error: unknown) => {
        if (!model.requests.length) throw error;
      });

      const body = model.requests[0]?.body;
      const tools = Body.parse(body).tools.map(({ input_schema, ...tool }) => ({ ...tool, parameters: input_schema }));
      const { system = "", text = "", version = "" } = recordsOf(run.parts.journal.records, "prompt")[0] ?? {};
      const size = (part: unknown) => Buffer.byteLength(typeof part === "string" ? part : JSON.stringify(part));
      const bytes = { system: size(system), tools: size(tools), prompt: size(text), request: size(body) };
      return { version, system, tools, prompt: text, toolsAssumed: !role, bytes };
    });
  } finally {
    await model.close();
  }
}

async function withRequest(given: RenderOptions): Promise<RunOptions> {
  const { issue, file, request, env } = given;
  if (issue === undefined) return { ...given, request: request ?? (file ? undefined : "(the request)") };
  const { origin } = await openRepository(given.repo ?? ".", env);
  return { ...given, forge: given.forge ?? (detectForge({ origin, env }) as RunOptions["forge"]) };
}

function optionsOf({ header, records }: StoredRun, given: RenderOptions): RunOptions {
  if ([given.request, given.issue, given.file, given.base].some((source) => source !== undefined))
    throw new UsageError("With --run, the request and the base are that run's. Leave them out.");
  const { settings } = recordsOf(records, "run", "resume").at(-1) ?? header;
  return {
    ...mergeSettings(settings, given),
    repo: given.repo ?? header.repo,
    base: header.baseCommit,
    request: header.request.description,
    type: given.type ?? header.request.type,
    signal: given.signal,
    // Nothing of a throwaway run may reach a forge or a person.
    forge: undefined,
    notify: undefined,
    stateRemote: undefined,
  };
}

/** Gives `run` the files and artifacts that `stored` ended with. Returns the variables that it cannot take on. */
async function takeOn(run: Run, { header, records }: StoredRun, prompt: string) {
  await run.parts.workspace.restore(lastCheckpoint(records)).catch(() => {
    throw new UsageError(`The files of run ${header.id} are no longer in its repository. Give a request instead.`);
  });
  const steps = recordsOf(records, "done");
  run.steps.history.push(...steps);
  const problem = steps.findLast(({ artifact, result }) => artifact && fieldOf(result, "ok") === false)?.result;
  const { summary, details }: Partial<Problem> = (prompt === "fix" && problem) || {};
  return {
    raw_request: header.request.text,
    branch_name: header.branch,
    human_notes: paragraphs(...recordsOf(records, "resume", "answer").map(({ note }) => note)),
    problem: paragraphs(summary, details),
  };
}
