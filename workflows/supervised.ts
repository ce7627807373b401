// A person approves the design of a feature, every plan, and a diff that is high-risk.
import {
  agent,
  approve,
  build,
  deploy,
  document,
  escalate,
  fix,
  type Plan,
  plan,
  type Run,
  review,
  rewind,
  test,
  workflow,
  z,
} from "phasekit";

/** A diff is high-risk when the plan says so, when it changes one of these paths, or when it is longer than this. */
const HIGH_RISK = {
  paths: [
    "**/*{auth,login,password,permission,secret,crypto,payment,billing,migration}*{,/**}",
    "**/{*.sql,*.tf,.env*,Dockerfile*,package.json,pyproject.toml,requirements*.txt,go.mod,Cargo.toml,pom.xml}",
    ".github/**",
  ],
  lines: 400,
};

const Design = z.object({ summary: z.string(), details: z.string().default("") });

/** The planner writes it, so the planner's model and caps hold. */
function design(run: Run) {
  return run.step("design", () => agent(run, { name: "plan", prompt: "design", schema: Design }), {
    artifact: "design",
    markdown: ({ summary, details }) => `${summary}\n\n${details}`.trim(),
  });
}

/** What is rejected is made again with the person's note, and shown again. */
async function agreeOnPlan(run: Run): Promise<void> {
  const type = run.request.type ?? (await plan(run)).type; // without a flag or a label, a first plan tells
  if (type === "feature") {
    do await design(run);
    while (!(await approve(run, "design")).ok);
  }
  if (type === "feature" || run.request.type) await plan(run);
  while (!(await approve(run, "plan")).ok) await plan(run);
}

async function testUntilGreen(run: Run): Promise<void> {
  const level = run.artifact<Plan>("plan")?.verification;
  let retries = 0;
  for (let tests = await test(run, { level }); !tests.ok; tests = await test(run, { level })) {
    if (!tests.repeated && retries++ < 3) {
      await fix(run, tests);
    } else {
      await escalate(run, tests);
      retries = 0;
    }
  }
}

/** Returns the verdict, which is not ok only when the approach itself is wrong. */
async function reviewAndPatch(run: Run) {
  for (let patches = 0; ; ) {
    await testUntilGreen(run);
    const verdict = await review(run);
    if (verdict.ok || verdict.architectural) return verdict;
    if (!verdict.repeated && patches++ < 3) {
      await fix(run, verdict);
    } else {
      await escalate(run, verdict);
      patches = 0;
    }
  }
}

export default workflow(
  import.meta,
  async (run) => {
    // Each time round needs a person's approval, so it needs no other bound.
    for (;;) {
      await agreeOnPlan(run);
      await build(run);
      const verdict = await reviewAndPatch(run);
      if (verdict.ok) await document(run);
      const outcome = verdict.ok ? await approve(run, "diff", { ifRisky: HIGH_RISK }) : verdict;
      if (outcome.ok) return deploy(run); // asks again if the diff changes on the way
      await rewind(run, outcome);
    }
  },
  { description: "A person approves the design, the plan and a high-risk diff." },
);
