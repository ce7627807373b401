// The fast path for a small, urgent correction: no plan, review or docs. The tests still decide.
import { build, deploy, escalate, fix, test, workflow } from "phasekit";

export default workflow(
  import.meta,
  async (run) => {
    const built = await build(run);

    let retries = 0;
    for (let tests = await test(run); !tests.ok; tests = await test(run)) {
      if (!tests.repeated && retries++ < 2) {
        await fix(run, tests);
      } else {
        await escalate(run, tests);
        retries = 0;
      }
    }

    await deploy(run);

    // Something went wrong to need this patch, so later plans in this repository hear of it.
    const summary = built.lesson ?? `A patch was needed for "${run.request.title}": ${built.summary}`;
    await run.step("lesson", () => ({ summary }), { artifact: "lesson" });
  },
  { description: "The fast path: build, test, deploy.", defaults: { type: "patch" } },
);
