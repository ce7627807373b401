// The whole lifecycle: from a specification, past four reviewers, to a pull request whose checks are green.
import {
  build,
  deploy,
  document,
  escalate,
  fix,
  intent,
  monitor,
  plan,
  type Run,
  review,
  rewind,
  test,
  UsageError,
  workflow,
} from "phasekit";

const reviewers = ["security", "performance", "types", "tests"];

async function testUntilGreen(run: Run): Promise<void> {
  let retries = 0;
  for (let tests = await test(run); !tests.ok; tests = await test(run)) {
    if (!tests.repeated && retries++ < 3) {
      await fix(run, tests);
    } else {
      await escalate(run, tests);
      retries = 0;
    }
  }
}

async function testAndReview(run: Run, rebuilds: number): Promise<void> {
  for (let patches = 0; ; ) {
    await testUntilGreen(run);
    const verdict = await review(run, { reviewers });
    if (verdict.ok) return;
    if (verdict.architectural && rebuilds-- > 0) {
      await rewind(run);
      await plan(run);
      await build(run);
    } else if (!verdict.architectural && !verdict.repeated && patches++ < 3) {
      await fix(run, verdict);
    } else {
      await escalate(run, verdict);
      patches = 0;
    }
  }
}

async function deliverUntilGreen(run: Run): Promise<void> {
  const { draft, autoMerge, probe, followUps } = run.flags;
  for (let repairs = 0; ; ) {
    await deploy(run, { draft: Boolean(draft), autoMerge: Boolean(autoMerge) });
    const health = await monitor(run, {
      probes: probe ? [{ url: String(probe) }] : [],
      followUps: followUps ? ["tech_debt", "probes"] : [],
    });
    if (health.ok || health.state === "unchecked") return;
    if (health.state === "failed" && !health.repeated && repairs++ < 2) {
      await fix(run, health);
      await testAndReview(run, 0);
    } else {
      await escalate(run, health); // still red, or still pending when the time is up
      repairs = 0;
    }
  }
}

export default workflow(
  import.meta,
  async (run) => {
    const { probe } = run.flags;
    if (probe && !/^https?:\/\/\S+$/.test(String(probe))) throw new UsageError("--probe takes an http or https URL.");

    await intent(run);
    await plan(run);
    await build(run);
    await testAndReview(run, 1);
    await document(run);
    await deliverUntilGreen(run);
  },
  {
    description: "From intent to monitor, with four reviewers. Red checks are fixed and pushed.",
    flags: {
      "--draft": "open the pull request as a draft",
      "--auto-merge": "let the forge merge it once its own conditions hold",
      "--probe <url>": "must answer 2xx once the checks are green",
      "--follow-ups": "file tech debt and a failed probe as issues",
    },
  },
);
