// Runs the scripts in the docs, straight from the page.

import fs from "node:fs";
import path from "node:path";
import { submit } from "phasekit/testing";
import { serveGitHub } from "../support/github.ts";
import { arrangeQuick } from "../support/quick.ts";
import { scratch } from "../support/scratch.ts";
import { coded, planned, RIGHT, SOURCE } from "../support/shop.ts";
import { arrange, ROOT } from "../support/world.ts";

const page = (name) => fs.readFileSync(path.join(ROOT, "docs", name), "utf8");
const scriptOf = (name) => /```ts\n(\/\/ agentic-layer\/workflows\/.*?)```/s.exec(page(name))[1];

async function load(name) {
  const dir = scratch({ "package.json": '{"type":"module"}', "example.ts": scriptOf(name) });
  return (await import(path.join(dir, "example.ts"))).default;
}

test("the custom phase holds its agent to the contract, and hands what it finds to fix", async () => {
  const problems = [{ file: SOURCE, why: "5 is in dollars" }];
  const t = await arrangeQuick({
    script: {
      "build-code": coded(`// dollars\n${RIGHT}`),
      audit: [submit({ problems: "none" }), submit({ problems })],
      fix: coded(),
    },
  });
  const result = await t.run({}, await load("phases.md"));
  expect(result).toEnd("succeeded");
  expect(t.model.of("audit")[0].text).toContain("+// dollars");
  expect(t.model.of("audit")[1].results[0]).toContain("Invalid input");
  expect(t.model.of("fix")[0].text).toContain("5 is in dollars");
  expect(t.delivered(result, SOURCE)).toBe(RIGHT);
});

test("the script of one's own waits for approval, and remembers its flag", async () => {
  const [t, flow] = await Promise.all([arrangeQuick({ forge: await serveGitHub() }), load("workflows.md")]);
  const waiting = await t.run({ flags: { ready: true } }, flow);
  expect(waiting).toEnd("waiting");
  expect(await t.resume(waiting, { approve: true }, flow)).toEnd("succeeded");
  expect(t.forge.pulls).toMatchObject([{ draft: false }]);
});

test("every line in the table of YAML keys is in a script that runs", async () => {
  const lines = [...page("from-yaml.md").matchAll(/^\|[^|]+\| `([^`]+)`/gm)].map(([, line]) => line);
  expect(lines.length).toBeGreaterThan(15);
  for (const line of lines) expect(scriptOf("from-yaml.md")).toContain(line);

  const t = await arrange({
    files: { "agentic-layer/prompts/our-plan.md": "Plan for ${team}: {{intent_artifact.goal}}" },
    script: {
      intent: [submit({ goal: "Ship free.", type: "bug", acceptance: [] })],
      plan: [planned()],
    },
  });
  const result = await t.run({ ask: async () => "yes" }, await load("from-yaml.md"));
  expect(result).toEnd("succeeded");
  expect(t.model.of("plan")[0].text).toContain("Plan for payments: Ship free.");
  expect(t.model.of("build-code")[0].model).toBe("claude-opus-5-5");
  expect(t.model.of("build-code")[0].tools).not.toContain("list");
});
