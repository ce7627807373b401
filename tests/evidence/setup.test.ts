import fs from "node:fs";
import path from "node:path";
import { ensureSetup } from "../../lib/evidence/setup.ts";
import { put, scratch } from "../support/scratch.ts";
import { arrange, inline } from "../support/world.ts";
import { within } from "./suite.ts";

async function changed(run) {
  const changes = await run.parts.workspace.trees.changes(run.parts.header.baseCommit, await run.tree());
  return changes.map((change) => change.path);
}

test("set-up runs again only for a changed manifest, and only the lock file that follows it is kept", async () => {
  const project = { "package.json": "{}", "yarn.lock": "old\n", "a.js": "" };
  const setupCommand =
    "echo ran >> count; echo new >> yarn.lock; echo edited > a.js; touch uv.lock; [ ! -e go.mod ] || touch go.sum";
  const script = async (run) => {
    const count = () => fs.readFileSync(path.join(run.worktree, "count"), "utf8");
    await ensureSetup(run);
    await ensureSetup(run);
    expect([count(), await changed(run)]).toEqual(["ran\n", []]);

    put(run.worktree, { "go.mod": "module a\n" });
    await ensureSetup(run);
    await ensureSetup(run);
    expect([count(), await changed(run)]).toEqual(["ran\nran\n", ["go.mod", "go.sum", "yarn.lock"]]);
  };
  await within(project, script, { setupCommand });
});

test("a project's first dependency is installed, with no new lock file, and a failure is returned", async () => {
  await within({ "package.json": "{}", "lib/package.json": '{"name":"lib","version":"1.0.0"}' }, async (run) => {
    expect(run.parts.project.setup).toBeUndefined();
    put(run.worktree, { "package.json": '{"dependencies":{"lib":"file:lib"}}' });
    expect(await ensureSetup(run)).toBeUndefined();
    expect(fs.realpathSync(path.join(run.worktree, "node_modules/lib"))).toBe(path.join(run.worktree, "lib"));
    expect(await changed(run)).toEqual(["package.json"]);

    put(run.worktree, { "package.json": '{"dependencies":{},"scripts":{"install":"echo no compiler; exit 3"}}' });
    expect(await ensureSetup(run)).toMatch(/exited with 3[\s\S]*no compiler/);
  });
});

test("--copy brings untracked files before set-up, and keeps them out of the change", async () => {
  const files = { ".env": "A=1\n", "keys/dev/a.pem": "key", "b.local": "b", "other.txt": "" };
  const options = {
    copy: [".env", "keys/", "*.local"],
    setupCommand: "cat .env keys/dev/a.pem b.local && [ ! -e other.txt ]",
    before: (t) => put(t.repo, files),
  };
  const script = async (run) => [await ensureSetup(run), await changed(run)];
  expect(await within({ ".gitignore": ".env\n" }, script, options)).toEqual([undefined, []]);
});

test("--copy refuses what is missing, outside the checkout, or behind a link in the worktree", async () => {
  const t = await arrange();
  const outside = scratch();
  put(t.repo, { "keys/a.pem": "key" });
  const flow = inline(async (run) => {
    fs.symlinkSync(outside, path.join(run.worktree, "keys"));
    await ensureSetup(run);
  });
  for (const copy of [".env", "../home"])
    await expect(t.run({ copy: [copy] }, flow)).rejects.toThrow("no untracked file inside");
  expect(await t.run({ copy: ["keys"] }, flow)).toMatchObject({
    status: "failed",
    reason: expect.stringContaining("leads out of it"),
  });
  expect(fs.readdirSync(outside)).toEqual([]);
});
