import fs from "node:fs";
import path from "node:path";
import { agent, approve, deploy, escalate, stack, z } from "phasekit";
import stackScript from "../../workflows/stack.ts";
import { serveGitHub } from "../support/github.ts";
import { arrangeQuick } from "../support/quick.ts";
import { done, planned, write } from "../support/shop.ts";
import { arrange, inline } from "../support/world.ts";

const task = (id, needs = []) => ({ id, title: `Add ${id}`, paths: [`src/${id}.js`, `test/${id}.test.js`], needs });
const idOf = ({ run }) => run.split("-").at(-1);
const agentsOf = (t, id) => t.model.requests.filter((request) => idOf(request) === id).map(({ agent }) => agent);

test("stacks a task on the two that it needs, confines each to its paths, and survives a crash", async () => {
  const forge = await serveGitHub({ issues: { 7: { title: "Add tax and fees", body: "Then a total." } } });
  const crash = new AbortController();
  const code = {
    tax: "export const tax = 1;\n",
    fee: "export const fee = 2;\n",
    total: 'import { fee } from "./fee.js";\nimport { tax } from "./tax.js";\nexport const total = tax + fee;\n',
  };
  const check = (id) => `import assert from "node:assert";
import test from "node:test";
import { ${id} } from "../src/${id}.js";
test("has ${id}", () => assert(${id} > 0));\n`;
  const t = await arrange({
    forge,
    script: {
      split: [
        done("Tangled.", { tasks: [task("tax", ["fee"]), task("fee", ["tax"])] }),
        done("Three parts.", { tasks: [task("total", ["tax", "fee"]), task("tax"), task("fee")] }),
      ],
      plan: [(request) => planned({ type: "feature", title: `Add ${idOf(request)}` })],
      "build-tests": [(request) => write(`test/${idOf(request)}.test.js`, check(idOf(request))), done()],
      "build-code": [
        write("src/shipping.js", "not this task's\n"),
        (request) => {
          if (idOf(request) === "total") crash.abort();
          return write(`src/${idOf(request)}.js`, code[idOf(request)]);
        },
        (request) => (request.turn < 2 ? write("src/total.js", code.total) : done()),
      ],
    },
  });

  const stopped = await t.run({ issue: 7, sandbox: "off", signal: crash.signal }, stackScript);
  expect(stopped).toEnd("interrupted");
  const paid = agentsOf(t, "tax").length;
  const result = await t.resume(stopped, {}, stackScript);

  expect(result).toEnd("succeeded");
  expect(t.model.of("split")[1].results[0]).toContain("cycle");
  expect(agentsOf(t, "tax")).toHaveLength(paid);
  expect(t.model.of("plan").map(idOf).slice(0, 2).sort()).toEqual(["fee", "tax"]);
  const [tax, fee, total] = ["tax", "fee", "total"].map((id) => forge.pulls.find(({ title }) => title.endsWith(id)));
  expect([tax.base.ref, fee.base.ref, total.base.ref]).toEqual(["trunk", "trunk", tax.head.ref]);
  expect(forge.pulls.filter(({ body }) => body.includes("Closes #7"))).toEqual([total]);
  expect(t.changed({ branch: tax.head.ref })).toEqual(["src/tax.js", "test/tax.test.js"]);
  expect(t.changed(result)).toHaveLength(6);
  expect(t.git("-C", t.remote, "rev-parse", total.head.ref)).toBe(t.git("rev-parse", result.branch));
  expect(forge.comments.map(({ issue }) => issue).sort()).toEqual([100, 101, 102, 7]);
  expect(forge.comments[0].body).toContain(total.html_url);
  // The request that was cut off was never answered, so it is not counted.
  expect(result.usage.requests).toBe(t.model.requests.length - 1);
});

/** Each task asks one agent, does `between`, and delivers a file. */
const light = (tasks, between = async (_run, _id) => {}, options = {}) =>
  inline((run) => {
    const script = async (child) => {
      const id = idOf({ run: child.id });
      await agent(child, { name: "work", prompt: "{{issue_description}}", schema: z.object({}), artifact: "work" });
      await between(child, id);
      fs.writeFileSync(path.join(child.worktree, `src/${id}.js`), `// ${id}\n`);
      await deploy(child, { gates: [] });
    };
    return stack(run, tasks, script, options);
  });
const LIGHT = { script: { work: [done()] } };

test("a task that stops holds up only its dependants, and the parent's resume carries the note to it", async () => {
  const t = await arrangeQuick(LIGHT);
  const answers = [];
  const flow = light([task("a"), task("b", ["a"]), task("c")], async (run, id) => {
    if (id === "a") answers.push(await escalate(run, "Which currency?"));
  });

  const stopped = await t.run({}, flow);
  expect(stopped).toEnd("escalated");
  expect(stopped.reason).toBe("1 of 3 tasks delivered. Task a escalated: Which currency?");
  expect(t.record(stopped, "escalation.md")).toContain("b: not started");
  expect(t.record(stopped, `../${stopped.id}-a/escalation.md`)).toContain(`--resume ${stopped.id} --note`);
  await expect(t.resume({ id: `${stopped.id}-a` }, {}, flow)).rejects.toThrow(`task of run ${stopped.id}`);

  // As if the parent had died before it recorded the task's spend, or told anybody. A plain resume is then no answer.
  const journal = path.join(stopped.dir, "journal.jsonl");
  const lost = /^.*("type":"(pause|end)"|"key":"stack#1\/task a#1".*"agent").*\n/gm;
  fs.writeFileSync(journal, fs.readFileSync(journal, "utf8").replace(lost, ""));
  expect(await t.resume(stopped, {}, flow)).toEnd("escalated");
  expect(answers).toEqual([]);

  const result = await t.resume(stopped, { note: "Euros." }, flow);
  expect(result).toEnd("succeeded");
  expect(answers).toEqual([{ note: "Euros." }]);
  expect(t.model.of("work").map(idOf).sort()).toEqual(["a", "b", "c"]);
  expect(t.model.of("work").at(-1).text).toContain("Euros.");
  expect(t.changed(result)).toEqual(["src/a.js", "src/b.js", "src/c.js"]);
  expect(result.usage.requests).toBe(3);
});

test("one decision answers one task, and a closed task closes the stack once the rest are done", async () => {
  const t = await arrangeQuick(LIGHT);
  const flow = light([task("a"), task("b")], async (run) => {
    if (!(await approve(run, "work")).ok) await escalate(run, "Not wanted.", { handler: "close" });
  });
  const run = await t.run({}, flow);
  expect(run).toEnd("waiting");
  expect((await t.resume(run, { reject: true }, flow)).reason).toMatch(/^0 of 2 tasks delivered. Task b waiting/);
  expect((await t.resume(run, { approve: true }, flow)).reason).toMatch(/^1 of 2 tasks delivered. Task a is closed/);
  expect(t.record(run, "escalation.md")).toContain("The run is closed.");
});

test("the parent's cap covers all its tasks, and they go on elsewhere, after others are merged", async () => {
  const t = await arrangeQuick({ ...LIGHT, forge: await serveGitHub() });
  const flow = light([task("a"), task("b", ["a"]), task("c")], undefined, { concurrency: 1 });
  const capped = await t.run({ maxTurns: 2, stateRemote: "origin" }, flow);
  expect(capped.reason).toMatch(/^2 of 3 tasks delivered. Task b escalated: .* cap is 2/);
  expect(t.model.requests).toHaveLength(2);

  const repo = path.join(t.root, "elsewhere");
  for (const pull of t.forge.pulls) {
    Object.assign(pull, { state: "closed", merged_at: "2026-01-02T03:04:05Z" });
    t.git("-C", t.remote, "branch", "-D", pull.head.ref);
  }
  t.git("clone", "--quiet", "--no-local", t.remote, repo);
  const env = { ...t.env, PHASEKIT_HOME: path.join(t.root, "other state") };
  const result = await t.resume(capped, { maxTurns: 3, repo, env, stateRemote: "origin", sandbox: "off" }, flow);
  expect(result).toEnd("succeeded");
  expect(result.usage.requests).toBe(3);
  expect(t.forge.pulls.map(({ base }) => base.ref)).toEqual(["trunk", "trunk", "trunk"]);
  expect(t.git("-C", repo, "diff", "--name-only", "trunk", result.branch)).toBe("src/a.js\nsrc/b.js\nsrc/c.js");
});
