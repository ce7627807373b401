import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { Secrets } from "../../lib/base/secrets.ts";
import { commandEnv } from "../../lib/workspace/environment.ts";
import { chooseSandbox, seatbelt } from "../../lib/workspace/sandbox.ts";
import { afterTest, put, scratch } from "../support/scratch.ts";
import { repositoryWith, testInSandbox, worktreeIn } from "../support/worktree.ts";

const ON = { sandbox: "require" };
/** Reversed, so that masking cannot pass for hiding. */
const peek = async (t, files, options) =>
  [...(await t.sh(`cat ${files.map((file) => `'${file}'`).join(" ")} 2>/dev/null | tr -d '\\n' | rev`, options))]
    .reverse()
    .join("");

async function listening(address) {
  const server = net.createServer((socket) => socket.end());
  await new Promise((resolve) => server.listen(address, resolve));
  afterTest(() => server.close());
  return server;
}
const connect = (...targets) =>
  `node -e 'for (const to of ${JSON.stringify(targets)}) net.connect(to).on("connect", () => console.log("open")).on("error", () => console.log("shut"))'`;

testInSandbox("commands write the worktree, a private /tmp and our caches, and nothing else", async () => {
  const place = repositoryWith();
  fs.mkdirSync(place.state);
  const link = path.join(scratch(), "link");
  fs.symlinkSync(place.state, link);
  const t = await worktreeIn({ ...place, state: link }, ON);
  const writable = (targets) => t.sh(`for f in ${targets}; do (echo x >> "$f") 2>/dev/null && echo "$f"; done; true`);
  const unique = path.basename(place.root);

  expect((await writable(`new /tmp/${unique}.txt $npm_config_cache.x ${t.shell.tmp}/x`)).split("\n")).toHaveLength(4);
  expect(fs.existsSync(`/tmp/${unique}.txt`)).toBe(false);
  const { repo, state, root } = place;
  expect(await writable(`~/x '${repo}/x' '${repo}/.git/config' .git ../x ${state}/x ${root}/x`)).toBe("");
  expect(await t.sh("rm .git; git branch stray; git status --short")).toMatch(/busy.*Read-only.*\?\? new$/s);
  expect(await t.sh("grep CapEff /proc/self/status")).toMatch(/\s0+$/);
  expect(await t.sh(`ls /proc/${process.pid}/environ`)).toMatch(/No such file/);
});

testInSandbox("credentials, other runs, journals and the user's checkout are hidden", async () => {
  const home = [".ssh/id_ed25519", ".aws/credentials", ".config/gh/hosts.yml", ".git-credentials", "keys/cloud.json"];
  const place = repositoryWith(undefined, { ...Object.fromEntries(home.map((f) => [f, "DUMMY"])), notes: "plain" });
  const { env, repo, state, root, git } = place;
  const others = ["runs/r1/journal.jsonl", "worktrees/r2/a.txt", "cache/baselines/x", "cache/packages/other/x"];
  put(state, Object.fromEntries(others.map((file) => [file, "DUMMY"])));
  put(root, { "the repo/.env": "DUMMY", "more/x": "DUMMY", included: "[http]\nextraHeader = Authorization: DUMMY\n" });
  git("remote", "add", "origin", "https://me:DUMMY-pass-123@forge.invalid/a/b.git");
  git("config", "include.path", path.join(root, "included"));
  env.GOOGLE_APPLICATION_CREDENTIALS = path.join(env.HOME, "keys/cloud.json");
  const t = await worktreeIn(place, { ...ON, hidden: [path.join(root, "more")] });

  const seen = await peek(t, [
    ...[...home, "notes"].map((file) => path.join(env.HOME, file)),
    ...others.map((file) => path.join(state, file)),
    ...[`${repo}/.env`, `${repo}/.git/config`, `${root}/included`, `${root}/more/x`],
  ]);
  expect(seen).toContain("plain");
  expect(seen).not.toContain("DUMMY");
  expect(await t.sh("git remote get-url origin")).toBe("https://forge.invalid/a/b.git");
});

testInSandbox("set-up alone gets the package manager's logins, and its git config calls go to a copy", async () => {
  const npmrc = "fund=false\n//r.invalid/:_authToken=dummy-token-12345\n//s.invalid/:_authToken=${NPM_TOKEN}\n";
  const place = repositoryWith(undefined, { ".npmrc": npmrc, ".cargo/credentials.toml": "CARGO-DUMMY" });
  Object.assign(place.env, { NPM_TOKEN: "dummy-npm-98765", GITHUB_TOKEN: "dummy-forge-98765" });
  const t = await worktreeIn(place, ON);
  const files = [`${place.env.HOME}/.npmrc`, `${t.shell.env.CARGO_HOME}/credentials.toml`];

  expect(await peek(t, files)).toBe("fund=false");
  expect(await peek(t, files, { setup: true })).toMatch(/dummy-token-12345.*CARGO-DUMMY/);
  const script = "grep dummy ~/.npmrc; echo ${#NPM_TOKEN} ${#GITHUB_TOKEN}; git config core.hooksPath x && echo done";
  expect(await t.sh(script, { setup: true })).toBe("//r.invalid/:_authToken=[secret]\n15 0\ndone");
  expect(place.git("config", "--list")).not.toContain("hookspath");
});

testInSandbox("sockets are out of reach unless passed on, and so is loopback with the network off", async () => {
  const place = repositoryWith(undefined, { ".docker/config.json": "{}" });
  const sockets = ["agent.sock", "engine.sock", ".docker/docker.sock"].map((name) => path.join(place.env.HOME, name));
  for (const socket of sockets) await listening(socket);
  Object.assign(place.env, { SSH_AUTH_SOCK: sockets[0], DOCKER_HOST: `unix://${sockets[1]}` });
  const loopback = { host: "127.0.0.1", port: (await listening({ host: "127.0.0.1", port: 0 })).address().port };

  const off = await worktreeIn(place, { ...ON, network: false });
  expect(await off.sh(connect(...sockets, loopback))).toBe("shut\nshut\nshut\nshut");
  expect(await off.sh(connect(loopback), { setup: true })).toBe("open");
  const on = await worktreeIn(place, { ...ON, passEnv: ["DOCKER_HOST"] });
  expect(await on.sh(connect(sockets[1], loopback))).toBe("open\nopen");
});

testInSandbox(
  "toolchains in the home folder, in /tmp and in the checkout work, and shared folders are readable",
  async () => {
    const tool = { "bin/tool": '#!/bin/sh\ncat "$(dirname "$0")/../lib/says"', "lib/says": "works\n" };
    const place = repositoryWith(undefined, { ".claude/skills/x/notes": "skill", ".claude/key": "DUMMY" });
    const roots = [path.join(place.env.HOME, ".nvm"), scratch(), path.join(place.repo, ".venv")];
    for (const root of roots) put(root, tool);
    place.env.PATH = [...roots.map((root) => `${root}/bin`), place.env.PATH].join(":");
    const t = await worktreeIn(place, ON);

    expect(await t.sh(roots.map((root) => `'${root}/bin/tool'`).join(";"))).toBe("works\nworks\nworks");
    t.shell.share(path.join(place.env.HOME, ".claude/skills/x"));
    expect(await t.sh("cat ~/.claude/key ~/.claude/skills/x/notes 2>/dev/null; touch ~/.claude/skills/x/y")).toMatch(
      /^skilltouch.*Read-only/,
    );
  },
);

test("without bubblewrap, auto warns and require refuses", async () => {
  const env = { PATH: scratch() };
  expect(await chooseSandbox("auto", env)).toMatchObject({
    name: "none",
    warning: expect.stringMatching(/full access/),
  });
  await expect(chooseSandbox("require", env)).rejects.toThrow(/needs bubblewrap/);
  expect(await chooseSandbox("off", env)).not.toHaveProperty("warning");
});

test("the Seatbelt profile keeps the order of the rules, and quotes their paths", () => {
  const rules = [
    { path: "/state", access: "hide", folder: true },
    { path: '/state/a "b"', access: "write", folder: true },
  ];
  const [, , profile, ...command] = seatbelt.wrap(["ls"], { rules, network: false });
  expect(command).toEqual(["ls"]);
  expect(profile).toMatch(
    /\(deny network-outbound\).*deny file-read-data \(subpath "\/state"\).*allow file-write\* \(subpath "\/state\/a \\"b\\""\)/s,
  );
});

test("commands get nothing that points at the user's checkout or at our own process", () => {
  const env = {
    VIRTUAL_ENV: "/c/.venv",
    PYTHONPATH: "/c/src:/lib",
    GIT_DIR: "/c/.git",
    npm_package_name: "x",
    LANG: "C",
  };
  const passed = commandEnv(new Secrets(env), "/c", []);
  expect(Object.keys(env).filter((name) => name in passed)).toEqual(["PYTHONPATH", "LANG"]);
  expect(passed).toMatchObject({ PYTHONPATH: "/lib", CI: "1" });
});
