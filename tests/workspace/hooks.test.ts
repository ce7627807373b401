import fs from "node:fs";
import path from "node:path";
import { runCommitHooks } from "../../lib/workspace/commit.ts";
import { beforePush } from "../../lib/workspace/push.ts";
import { put } from "../support/scratch.ts";
import { repositoryWith, testInSandbox, worktreeIn } from "../support/worktree.ts";

const sh = (body) => `#!/bin/sh\n${body}\n`;

async function committing(place, sandbox, seconds) {
  const t = await worktreeIn(place, { sandbox });
  put(t.worktree, { "a.txt": "two\n" });
  const plan = { tree: await t.workspace.snapshot(), parent: t.start, message: "fix: x\n" };
  return { ...t, plan, outcome: await runCommitHooks(t.workspace, t.shell, plan, seconds) };
}

testInSandbox("hooks see a real commit, and what they reformat, stage or reword is kept", async () => {
  const place = repositoryWith();
  put(path.join(place.repo, ".git/hooks"), {
    // As lint-staged does, it finds the git folder by itself, and writes there.
    "pre-commit": sh(`set -e; unset GIT_DIR GIT_WORK_TREE; git stash store "$(git stash create)"
      for f in $(git diff --cached --name-only); do echo TWO > $f; done
      git branch --show-current > made; git add made; touch litter; ! touch ~/escaped`),
    "commit-msg": sh('printf "\\nChange-Id: I1\\n\\n" >> "$1"'),
    "post-commit": sh("touch never; git add never"),
  });
  const t = await committing(place, "require");
  expect(t.outcome).toEqual({ tree: await t.workspace.snapshot(), message: "fix: x\n\nChange-Id: I1\n" });
  expect(await t.changed()).toEqual(["a.txt", "made"]);
  expect(await t.sh("cat a.txt made")).toBe("TWO\nrun-r1");
  expect(place.git("stash", "list")).toBe("");
});

testInSandbox("husky's untracked layout runs from the checkout, so an agent cannot switch it off", async () => {
  const place = repositoryWith({ "a.txt": "one\n", ".husky/pre-commit": "echo lint says no; exit 4" });
  put(place.repo, {
    ".husky/_/pre-commit": sh('. "$(dirname "$0")/h"'),
    ".husky/_/h": 'sh -e "$(dirname "$0")/../pre-commit"',
  });
  place.git("config", "core.hooksPath", ".husky/_");
  put((await worktreeIn(place)).worktree, { ".husky/pre-commit": "true" });
  expect((await committing(place, "require")).outcome.rejected).toMatch(/lint says no\s+The hook exited with 4/);
});

testInSandbox("a hook that links into the checkout, and calls a program installed there, runs", async () => {
  const place = repositoryWith();
  put(place.repo, { "scripts/hook": sh(`'${place.repo}/node_modules/lefthook/run'`), ".git/hooks/none": "" });
  put(place.repo, { "node_modules/lefthook/run": sh("echo reached; exit 1") });
  fs.symlinkSync("../../scripts/hook", path.join(place.repo, ".git/hooks/pre-commit"));
  expect((await committing(place, "require")).outcome.rejected).toContain("reached");
});

test("a hook that hangs is stopped, and one that is not executable is ignored, as git does", async () => {
  const place = repositoryWith();
  put(place.repo, { ".git/hooks/pre-commit": "exit 1", ".git/hooks/commit-msg": sh("sleep 600") });
  expect((await committing(place, "off", 0.5)).outcome.rejected).toMatch(/stopped after 0.5 seconds/);
});

test("the pre-push hook gets what git gives it, can refuse, and leaves no change", async () => {
  const place = repositoryWith();
  place.git("remote", "add", "origin", "https://me:pw@forge.invalid/x");
  put(place.repo, {
    ".git/hooks/pre-push": sh('echo "$@"; cat; git log -1 --format=%s trunk; echo x > a.txt; exit 1'),
  });
  const t = await worktreeIn(place);
  await expect(beforePush(t.workspace, t.shell, { branch: "b", commit: t.start, remote: {} })).rejects.toThrow(
    `origin https://forge.invalid/x\nrefs/heads/b ${t.start} refs/heads/b ${"0".repeat(40)}\nStart`,
  );
  expect(await t.changed()).toEqual([]);
});
