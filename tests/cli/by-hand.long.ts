import { approve, escalate, workflow } from "phasekit";
import { ownCommand } from "../../lib/base/own-command.ts";
import { byHand } from "../../lib/cli/by-hand.ts";
import { standing } from "../../lib/run/by-hand.ts";
import { readJournal } from "../../lib/run/journal.ts";
import { execute } from "../../lib/workflow/execute.ts";
import { arrangeDelivery, setFee } from "../support/delivery.ts";
import { serveGitHub } from "../support/github.ts";
import { arrangeQuick } from "../support/quick.ts";
import { coded, done, planned, REQUEST, RIGHT, SOURCE, WRONG, write } from "../support/shop.ts";
import { inline } from "../support/world.ts";

const phase = (name) => (options) => execute(byHand(name), options);

test("takes a request to a pull request one command at a time, going on where a crash left a phase", async () => {
  const [edit, submit] = coded(WRONG);
  const t = await arrangeQuick({ script: { "build-code": [edit, { fault: 401 }, submit], fix: coded() } });
  const options = ["--repo", t.repo, "--test-command", t.quick.testCommand, "--sandbox", "off", "--json"];
  const started = await t.spawn("lib/cli/bin.ts", ["plan", ...options, REQUEST]);
  const run = JSON.parse(started.stdout);
  const next = (name, more = {}) => t.resume(run, more, phase(name));
  expect(started.exitCode).toBe(0);
  expect(started.stderr).toContain("An order of 80 ships free");
  expect(started.stderr).toContain(`Next: ${ownCommand()} build --repo '${t.repo}' --resume ${run.id}`);

  expect(await next("build")).toEnd("failed");
  expect(await next("build")).toEnd("succeeded");
  expect(t.model.of("build-tests")).toHaveLength(2);
  expect(t.model.of("build-code")[0].text).toContain("Waive shipping from 50 up.");

  const red = await next("test");
  expect(red).toEnd("escalated");
  expect(red.reason).toContain(`${ownCommand()} fix`);
  await next("fix");
  expect(t.model.of("fix")[0].text).toContain("charges for small orders");
  for (const name of ["test", "fix", "review", "document", "deploy", "monitor"])
    expect(await next(name)).toEnd("succeeded");
  expect(t.model.of("fix")).toHaveLength(2);
  expect(t.delivered(run, SOURCE)).toBe(RIGHT);
});

test("works on an escalated sdlc run, which then goes on from what was done by hand", async () => {
  const forge = await serveGitHub();
  const t = await arrangeQuick({
    forge,
    script: {
      plan: [planned(), planned({ title: "Keep the small fee" })],
      "build-code": coded(WRONG),
      fix: [done("Found nothing."), ...coded()],
      document: [write("README.md", "# free\n"), done()],
    },
  });
  const run = await t.run();
  expect(run).toEnd("escalated");

  expect(await t.resume(run, { note: "Use a threshold." }, phase("fix"))).toEnd("succeeded");
  for (const part of ["Found nothing.", "Use a threshold.", "charges for small orders"])
    expect(t.model.of("fix")[1].text).toContain(part);
  await t.resume(run, {}, phase("plan"));
  expect(standing(readJournal(run.dir).records)).toMatchObject({ status: "escalated", reason: run.reason });
  await t.resume(run, {}, phase("deploy"));

  expect(await t.resume(run)).toEnd("succeeded");
  expect(t.model.of("review")[0].text).toContain("Keep the small fee");
  expect(forge.pulls).toHaveLength(1);
  expect(t.git("-C", t.remote, "rev-list", "--count", `trunk..${run.branch}`)).toBe("2");
  expect(t.notices()).not.toContain("departs");
});

test("delivers by hand, from a run that waits at a checkpoint, only once the diff is approved", async () => {
  const t = await arrangeDelivery(await serveGitHub());
  const run = await t.start(inline((run) => setFee(run, 6).then(() => approve(run, "diff"))));
  expect(await t.resume(run, {}, phase("deploy"))).toEnd("waiting");
  expect(t.forge.pulls).toEqual([]);
  expect(await t.resume(run, { approve: true }, phase("deploy"))).toEnd("succeeded");
  expect(t.forge.pulls).toHaveLength(1);
});

test("a run that began by hand belongs to the first script that goes on with it, and to forks of that", async () => {
  const t = await arrangeDelivery(undefined);
  const named = (file) => workflow({ url: `file://${t.root}/${file}` }, (run) => escalate(run, "Stop here."));
  const run = await t.start(phase("test"));
  expect(await t.resume(run, {}, named("careful.ts"))).toEnd("escalated");
  await expect(t.resume(run, {}, named("hasty.ts"))).rejects.toThrow("belongs to the workflow careful, not hasty");
  expect(await t.resume(run, {}, named("fork/careful.mts"))).toEnd("succeeded");
});
