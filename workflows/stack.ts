// Splits a large feature into small tasks. Each is a run of its own, with a pull request stacked on those that it needs.
import {
  build,
  deploy,
  document,
  escalate,
  fix,
  plan,
  type Run,
  review,
  split,
  stack,
  test,
  UsageError,
  workflow,
} from "phasekit";

async function testUntilGreen(run: Run): Promise<void> {
  let retries = 0;
  for (let tests = await test(run); !tests.ok; tests = await test(run)) {
    if (!tests.repeated && retries++ < 3) {
      await fix(run, tests);
    } else {
      await escalate(run, tests); // stops this task and those that need it; the others go on
      retries = 0;
    }
  }
}

/** One task, in its own worktree. Its agents can write only the task's paths. */
async function deliverTask(run: Run): Promise<void> {
  await plan(run);
  await build(run);
  await testUntilGreen(run);

  let patches = 0;
  for (let verdict = await review(run); !verdict.ok; verdict = await review(run)) {
    if (!verdict.architectural && !verdict.repeated && patches++ < 3) {
      await fix(run, verdict);
    } else {
      await escalate(run, verdict);
      patches = 0;
    }
    await testUntilGreen(run);
  }

  await document(run);
  await deploy(run);
}

export default workflow(
  import.meta,
  async (run) => {
    const concurrency = Number(run.flags.concurrency ?? 3);
    if (!Number.isInteger(concurrency) || concurrency < 1)
      throw new UsageError("--concurrency must be a whole number of 1 or more.");

    const { tasks } = await split(run);
    await stack(run, tasks, deliverTask, { concurrency });
  },
  {
    description: "Splits a large feature into stacked pull requests.",
    flags: { "--concurrency <n>": "how many tasks run at once (default: 3)" },
  },
);
