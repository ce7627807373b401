// From a request to a tested and reviewed pull request, healing failures on the way.
import { build, deploy, document, escalate, fix, plan, type Run, review, rewind, test, workflow } from "phasekit";

async function testUntilGreen(run: Run): Promise<void> {
  let retries = 0;
  for (let tests = await test(run); !tests.ok; tests = await test(run)) {
    if (!tests.repeated && retries++ < 3) {
      await fix(run, tests);
    } else {
      await escalate(run, tests); // stops the process; returns on --resume, with the person's note
      retries = 0;
    }
  }
}

export default workflow(import.meta, async (run) => {
  await plan(run);
  await build(run);
  await testUntilGreen(run);

  let patches = 0;
  let rebuilds = 0;
  for (let verdict = await review(run); !verdict.ok; verdict = await review(run)) {
    if (verdict.architectural && rebuilds++ < 1) {
      await rewind(run); // back to the base; the rejected attempt stays reachable
      await plan(run);
      await build(run);
    } else if (!verdict.architectural && !verdict.repeated && patches++ < 3) {
      await fix(run, verdict);
    } else {
      await escalate(run, verdict);
      patches = 0;
    }
    await testUntilGreen(run);
  }

  await document(run);
  await deploy(run);
});
