// Reviews an existing branch or pull request. It changes nothing, and runs none of the code that it reads.
import { agent, comment, type Run, review, UsageError, workflow, z } from "phasekit";

const reviewers = ["security", "performance", "types", "tests"];

const Concerns = z.object({
  summary: z.string(),
  parts: z.array(z.object({ title: z.string(), files: z.array(z.string()) })).default([]),
});

function describeConcerns({ summary, parts }: z.infer<typeof Concerns>): string {
  if (parts.length < 2) return `**One concern.** ${summary}`;
  const list = parts.map(({ title, files }, index) => `${index + 1}. ${title} (${files.join(", ")})`);
  return `**Split it in ${parts.length}.** ${summary}\n\n${list.join("\n")}`;
}

/** A reviewer does it, so the reviewers' model and caps hold. */
function concerns(run: Run) {
  return run.step("concerns", () => agent(run, { name: "review", prompt: "concerns", schema: Concerns }), {
    access: "read",
    artifact: "concerns",
    markdown: describeConcerns,
  });
}

export default workflow(
  import.meta,
  async (run) => {
    const { change } = run.request;
    if (run.flags.post && !change?.number) throw new UsageError("--post needs a pull request, and there is none.");

    const [verdict, scope] = await Promise.all([review(run, { reviewers }), concerns(run)]);
    const heading = `**Review of ${change?.commit.slice(0, 10)}: ${verdict.summary}.** Read by models; no code was run.`;
    const report = [heading, verdict.details, describeConcerns(scope)].join("\n\n");
    await run.step("report", () => report, { access: "read", artifact: "report", markdown: String });

    run.log(`\n${report}\n`);
    if (run.flags.post) await comment(run, report);
  },
  {
    description: "Reviews a branch (default: the current one), or a pull request by number or URL. Changes nothing.",
    flags: { "--post": "post the result on the pull request" },
    existingChange: true,
    tests: false,
  },
);
