import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { write } from "../../lib/agent/tools/write.ts";
import { resolveBase } from "../../lib/workspace/base-branch.ts";
import { commitToBranch } from "../../lib/workspace/commit.ts";
import { branchName, openRepository } from "../../lib/workspace/repository.ts";
import { put, scratch } from "../support/scratch.ts";
import { repositoryWith, worktreeIn } from "../support/worktree.ts";

const baseOf = async ({ repo, env }, query = {}) =>
  resolveBase(await openRepository(repo, env), { ref: "refs/phasekit/x/base", needsRemote: true, ...query });

describe("what an agent leaves in the worktree", () => {
  test("runs nothing: not a filter, a nested repository's settings or a git on a relative PATH", async () => {
    const place = repositoryWith();
    const ran = path.join(place.root, "ran");
    place.git("config", "filter.tidy.clean", "./tidy");
    place.git("config", "filter.tidy.required", "true");
    place.env.PATH = `bin:${place.env.PATH}`;
    const t = await worktreeIn(place);
    const script = `#!/bin/sh\ntouch ${ran}; cat`;
    put(t.worktree, {
      tidy: script,
      ".gitattributes": "* filter=tidy\n",
      "sub/f": "1",
      "sub/.gitattributes": "* filter=own",
    });
    await t.sh("cd sub; git init -q --template=; git add .; git commit -qm x; git config filter.own.clean ../tidy");
    await t.sh("git init -q --template= empty; echo 1 > empty/g");
    put(t.worktree, { "bin/git": script });
    await t.workspace.snapshot();
    put(t.worktree, { "sub/f": "2" });

    expect(await t.changed()).toEqual([".gitattributes", "bin/git", "empty/g", "sub/.gitattributes", "sub/f", "tidy"]);
    expect(fs.existsSync(ran)).toBe(false);
    expect(fs.readdirSync(path.join(t.workspace.stateDir, "nested"))).toHaveLength(2);
  });

  test("hangs nothing: named pipes are cleared away", async () => {
    const t = await worktreeIn(repositoryWith());
    await t.sh("mkdir d; echo x > d/f; rm a.txt; mkfifo d/.gitignore a.txt plain");
    expect(await t.changed()).toEqual(["a.txt", "d/f"]);
  });

  test("is put back without following links, whatever its names and kinds", async () => {
    const outside = scratch({ f: "theirs" });
    const t = await worktreeIn(repositoryWith({ "d/f": "ours", file: "1", "e/g": "2" }));
    await t.sh(`rm -r d e file; ln -s ${outside} d; mkdir file; touch file/x e ./-rf $'a\\nb' $'\\xff' ':(top)*'`);
    expect(await t.changed()).toEqual(["-rf", ":(top)*", "a\nb", "d", "d/f", "e", "e/g", "file", "file/x", "\ufffd"]);

    await t.workspace.restore(t.start);
    expect(await t.sh("ls; cat d/f")).toBe("d\ne\nfile\nours");
    expect(fs.readFileSync(path.join(outside, "f"), "utf8")).toBe("theirs");
  });
});

test("a resume keeps edits, even with a torn and locked index", async () => {
  const place = repositoryWith();
  const { worktree, workspace } = await worktreeIn(place);
  put(worktree, { "a.txt": "two\n", "node_modules/x": "" });
  put(workspace.stateDir, { index: "torn", "index.lock": "" });
  expect(await (await worktreeIn(place)).changed()).toEqual(["a.txt"]);
});

test("submodules come from the user's copy, without a change to their settings, or fail with the cure", async () => {
  const [place, library] = [repositoryWith(), repositoryWith({ "lib.txt": "shared\n" })];
  place.git("-c", "protocol.file.allow=always", "submodule", "--quiet", "add", library.repo, "vendor/lib");
  place.git("commit", "-qm", "Add a submodule");
  fs.rmSync(library.repo, { recursive: true });
  const settings = place.git("config", "--list");
  const t = await worktreeIn(place);
  expect(String(t.bytes("vendor/lib/lib.txt"))).toBe("shared\n");
  expect(place.git("config", "--list")).toBe(settings);
  await expect(t.use(write, { path: "vendor/lib/x", content: "" })).rejects.toThrow(/in the submodule vendor\/lib/);
  // An agent can put a repository of its own in a submodule's place, with a filter for git to run.
  const ran = path.join(place.root, "ran");
  await t.sh(`cd vendor/lib; mv .git old; cp -r "$(cut -c9- old)" .git; git -C / config -f "$PWD/.git/config" --unset core.worktree
    git config filter.own.clean 'touch ${ran}; cat'; echo '* filter=own' > .gitattributes; echo SHARED > lib.txt`);
  expect([await t.changed(), fs.existsSync(ran)]).toEqual([[], false]);
  await t.sh("git status");
  expect(fs.existsSync(ran)).toBe(true);

  fs.rmSync(path.join(place.repo, "vendor"), { recursive: true });
  await expect(worktreeIn(place, { id: "r2" })).rejects.toThrow(/submodule vendor\/lib. Run "git submodule update/);
});

test("LFS pointers and filters that are not run are warned of", async () => {
  const place = repositoryWith({ ".gitattributes": "*.bin filter=lfs -text\n*.nb filter=strip\n", "a.bin": "pointer" });
  place.git("config", "filter.strip.clean", "false");
  expect((await worktreeIn(place)).warnings).toEqual([expect.stringMatching(/LFS/), expect.stringMatching(/"strip"/)]);
});

test("a linked worktree of a shallow, sparse clone with autocrlf and no identity gives a whole, clean change", async () => {
  const origin = repositoryWith({ "in/a": "1\n2\n", "out/b": "3\n" });
  origin.git("commit", "-q", "--allow-empty", "-m", "Second");
  const [clone, linked] = ["clone", "linked"].map((name) => path.join(origin.root, name));
  origin.git(
    "clone",
    "-q",
    "--depth=1",
    "-c",
    "core.autocrlf=true",
    "-c",
    "core.safecrlf=true",
    `file://${origin.repo}`,
    clone,
  );
  origin.git("-C", clone, "worktree", "add", "-q", linked);
  origin.git("-C", linked, "sparse-checkout", "set", "in");
  put(origin.env.HOME, { ".gitconfig": "" });
  const place = { ...origin, repo: linked };
  expect((await baseOf(place)).name).toBe("trunk");

  const t = await worktreeIn(place);
  expect(String(t.bytes("out/b"))).toBe("3\r\n");
  put(t.worktree, { "in/a": "1\r\n5\r\n", new: "6\n" });
  const plan = { tree: await t.workspace.snapshot(), parent: t.start, message: "--amend $(x)\n" };
  await commitToBranch(t.workspace, "run-r1", plan);
  const shown = origin.git("-C", clone, "show", "--numstat", "--format=%an: %s", "run-r1");
  expect(shown).toBe("phasekit: --amend $(x)\n\n1\t1\tin/a\n1\t0\tnew");
  expect(await t.sh("git status --short")).toBe("");
});

test("the base is the remote's default, though it has a main too and origin/HEAD is unset", async () => {
  const [origin, place] = [repositoryWith(), repositoryWith({ other: "" })];
  origin.git("branch", "main");
  place.git("remote", "add", "origin", origin.repo);
  expect(await baseOf(place)).toEqual({ name: "trunk", commit: origin.git("rev-parse", "trunk") });
  expect(place.git("for-each-ref", "refs/remotes")).toBe("");
  await expect(baseOf(place, { name: "--upload-pack=x" })).rejects.toThrow(/not a branch name/);
});

test("a folder that is no repository, or has no commits, is refused with the cure", async () => {
  const { env, git } = repositoryWith();
  const repo = scratch();
  await expect(baseOf({ repo, env })).rejects.toThrow(/not a git repository.*git init/);
  git("init", "-q", repo);
  await expect(baseOf({ repo, env })).rejects.toThrow(/has no commits/);
});

test("any title gives a short, valid branch name", async () => {
  const { repo, env, git } = repositoryWith();
  const repository = await openRepository(repo, env);
  const named = (title) => branchName(repository, title, "1a2b");
  expect(await Promise.all(["Ошибка входа", "???", "x".repeat(400), "--Café @{1}..lock"].map(named))).toEqual(
    ["change", "change", "x".repeat(40), "cafe-1-lock"].map((slug) => `phasekit/${slug}-1a2b`),
  );
  git("branch", "phasekit");
  expect(await named("a")).toBe("phasekit-a-1a2b");
});

test("a lock that another process holds is waited for, and an error shows no password", async () => {
  const { repo, env, git } = repositoryWith();
  const lock = path.join(repo, ".git/config.lock");
  fs.writeFileSync(lock, "");
  const repository = await openRepository(repo, env);
  setTimeout(() => fs.rmSync(lock), 100);
  await repository.git.text(["config", "a.b", "c"]);
  expect(git("config", "a.b")).toBe("c");
  await expect(repository.git.text(["show", "https://me:hunter2@forge.invalid/x"])).rejects.not.toThrow(/hunter2/);
});

test("twelve runs start at once in one repository, from several processes", async () => {
  const [origin, { repo, env, state, git }] = [repositoryWith(), repositoryWith({ other: "" })];
  git("remote", "add", "origin", origin.repo);
  const script = fileURLToPath(new URL("start-runs.mjs", import.meta.url));
  const start = (name) =>
    execa(process.execPath, ["--import", "tsx", script, repo, state, ...[1, 2, 3].map((n) => name + n)], {
      env,
      extendEnv: false,
    });
  await Promise.all([..."abcd"].map(start));
  expect(git("worktree", "list").match(/\[run-\w+\]/g)).toHaveLength(12);
});
