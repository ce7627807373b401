import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { arrangeQuick } from "../support/quick.ts";
import { put } from "../support/scratch.ts";
import { coded, done, HAPPY, RIGHT, SOURCE, verdict, write } from "../support/shop.ts";
import { arrange, ROOT } from "../support/world.ts";

const stored = (file) => fs.readFileSync(path.join(ROOT, "tests/fixtures/journal-v1", file), "utf8");

// The fixture is never made again: when this fails, a change has broken the runs that users have stored.
test("resumes a run that version 1 stored, with only its journal and its refs", async () => {
  const document = [write("README.md", "# shop\n\nLarge orders ship free.\n"), done()];
  const t = await arrange({ script: { fix: [done("Added the comment.")], review: [verdict()], document } });
  const repo = path.join(t.root, "restored");
  t.git("init", "--quiet", "--template=", "-b", "trunk", repo);
  execFileSync("git", ["fast-import", "--quiet"], { cwd: repo, env: t.env, input: stored("repository.fast-export") });
  const journal = stored("journal.jsonl");
  const { id } = JSON.parse(journal.split("\n")[0]);
  put(t.env.PHASEKIT_HOME, { [`runs/${id}/journal.jsonl`]: journal });

  const result = await t.resume({ id }, { repo });

  expect(result).toEnd("succeeded");
  expect(t.model.requests.map(({ agent, turn }) => `${agent} ${turn}`)).toEqual([
    "fix 1",
    "review 0",
    "document 0",
    "document 1",
  ]);
  const git = (...args) => t.git("-C", repo, ...args);
  expect(git("diff", "--name-only", "trunk", result.branch).split("\n")).toEqual([
    "README.md",
    "src/limit.js",
    SOURCE,
    "test/free.test.js",
  ]);
  expect(`${git("show", `${result.branch}:${SOURCE}`)}\n`).toBe(`// Free from 50.\n${RIGHT}`);
  expect(t.notices()).not.toContain("departs");
  expect(t.record(result, "journal.jsonl").startsWith(journal)).toBe(true);
});

test("resumes after git has collected everything that no ref reaches", async () => {
  // With a file that is no test, the tree that was seen red is not one of the checkpoints.
  const tests = [write("src/limit.js", "export const limit = 50;\n"), ...HAPPY["build-tests"]];
  const t = await arrangeQuick({ script: { "build-tests": tests, "build-code": [{ fault: 401 }, ...coded()] } });
  const stopped = await t.run();
  expect(stopped).toEnd("failed");
  t.git("gc", "--quiet", "--prune=now");
  expect(await t.resume(stopped)).toEnd("succeeded");
});
