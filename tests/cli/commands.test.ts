import fs from "node:fs";
import path from "node:path";
import { phasekit } from "../support/phasekit.ts";
import { ROOT } from "../support/world.ts";

const help = async (...command) => (await phasekit({}, ...command, "--help")).stdout;
const manual = fs.readFileSync(path.join(ROOT, "docs/commands.md"), "utf8");

test("every command has help with an example, and is in the manual", async () => {
  const commands = [...(await help()).matchAll(/^ {2}(?!help)([a-z]+) /gm)].map(([, name]) => name);
  expect(commands).toEqual(expect.arrayContaining(["init", "plan", "eval"]));
  expect((await phasekit({}, "help", "plan")).stdout).toContain("--resume <id>");
  for (const name of commands) {
    expect(await help(name)).toMatch(/^Examples?:\n {2}.*(phasekit|bin\.ts) /m);
    expect(manual).toMatch(new RegExp(`\`(phasekit )?${name}\``));
  }
});

test("the manual has every option of a run", async () => {
  const options = [...(await help("run", "sdlc")).matchAll(/^ {2}(--[a-z-]+)/gm)].map(([, flag]) => flag);
  expect(options).toContain("--budget");
  expect(options.filter((flag) => !manual.includes(`\`${flag}`))).toEqual([]);
});
