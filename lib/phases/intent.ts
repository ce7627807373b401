import { agent } from "../agent/agent.ts";
import type { AgentOptions } from "../agent/job.ts";
import { describeIntent, Intent } from "../artifacts/intent.ts";
import { counted, paragraphs } from "../base/text.ts";
import { type Answer, consult, type Dialogue, Paused } from "../run/pause.ts";
import type { Run } from "../run/run.ts";

/** After this many, what is still open rests on the stated assumptions. */
const MAX_ROUNDS_OF_QUESTIONS = 2;

/** Researches the code and writes the specification. What the code cannot answer, it asks a person. Read-only. */
export function intent(run: Run, options: AgentOptions = {}): Promise<Intent> {
  const work = async () => {
    const call = { ...options, name: "intent", schema: Intent, scope: run.steps.key };
    let draft = await agent(run, call);
    for (let round = 0; draft.questions.length && round < MAX_ROUNDS_OF_QUESTIONS; round++) {
      const { note } = await run.step("questions", () => ask(run, draft), { access: "read" });
      if (!note) break;
      draft = await agent(run, {
        ...call,
        variables: { ...options.variables, intent_artifact: describeIntent(draft) },
      });
    }
    return draft;
  };
  return run.step("intent", work, { access: "read", artifact: "intent", markdown: describeIntent });
}

async function ask(run: Run, draft: Intent): Promise<Answer> {
  const dialogue: Dialogue = async (prompt) => {
    const answers: string[] = [];
    let opening = paragraphs(describeIntent({ ...draft, questions: [] }), "An empty answer accepts the assumption.");
    for (const question of draft.questions) {
      const answer = (await prompt(paragraphs(opening, question))).trim();
      if (answer) answers.push(`${question}\n${answer}`);
      opening = "";
    }
    return answers.length ? { note: paragraphs(...answers) } : { decision: "approve" };
  };
  const open = counted(draft.questions.length, "open question");
  const waiting = {
    status: "waiting" as const,
    reason: `The request has ${open}. Resume with --note "…" to answer, or with --approve to accept the assumptions.`,
    details: describeIntent(draft),
    accepts: ({ note, decision }: Answer) => Boolean(note || decision),
  };
  const answer = await consult(run, waiting, dialogue);
  if (answer.decision !== "reject") return answer;
  throw new Paused({ status: "escalated", reason: "The specification was rejected.", details: "", closed: true });
}
