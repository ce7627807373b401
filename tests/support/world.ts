import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { execa } from "execa";
import { workflow } from "phasekit";
import { scriptedModel } from "phasekit/testing";
import sdlc from "../../workflows/sdlc.ts";
import { afterTest, put, scratch } from "./scratch.ts";
import { HAPPY, REQUEST, SHOP } from "./shop.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A workflow made of `script`. Unless it says otherwise, it needs no test command. */
export const inline = (script, options = {}) => workflow(import.meta, script, { tests: false, ...options });

/**
 * A real repository, a scripted model and a scratch home. `project` replaces the shop and `files` adds to it.
 * `script` replaces agents of the happy path. `forge` is a running stand-in, and brings a bare `origin`.
 */
export async function arrange({ project = SHOP, files = {}, script = {}, forge = undefined, env: more = {} } = {}) {
  const root = scratch({
    "home/.gitconfig": "[user]\nname = Test\nemail = test@example.invalid\n",
    "home/.npmrc": "offline=true\naudit=false\nupdate-notifier=false\n",
  });
  const [repo, remote] = [path.join(root, "the shop"), path.join(root, "origin.git")];
  const model = await scriptedModel({ ...HAPPY, ...script });
  afterTest(model.close);
  const { PATH, RUSTUP_HOME } = process.env;
  const places = { HOME: path.join(root, "home"), PHASEKIT_HOME: path.join(root, "state") };
  const env = { PATH, RUSTUP_HOME, PHASEKIT_BACKOFF_MS: "1", ...places, ...model.env, ...forge?.env, ...more };
  const git = (...args) => execFileSync("git", args, { cwd: repo, env, stdio: "pipe", encoding: "utf8" }).trimEnd();

  put(repo, { ...project, ...files });
  git("init", "--quiet", "--template=", "-b", "trunk");
  git("add", "--all");
  git("commit", "--quiet", "-m", "Start");
  if (forge) {
    git("clone", "--quiet", "--bare", repo, remote);
    git("remote", "add", "origin", remote);
  }

  const events = [];
  const common = { repo, env, onEvent: (event) => events.push(event) };
  // Going round npm saves a quarter of a second for each run of the suite.
  const testCommand = project === SHOP && !files["package.json"] ? "node --test" : undefined;
  return {
    ...{ root, repo, remote, env, model, forge, events, git },
    /** Runs a workflow in this process. */
    run: (options = {}, flow = sdlc) =>
      flow({
        ...common,
        request: options.issue || options.file ? undefined : REQUEST,
        forge: forge?.name,
        testCommand,
        ...options,
      }),
    resume: ({ id }, options = {}, flow = sdlc) => flow({ ...common, resume: id, ...options }),
    /** Starts `file`, a path from this package's root, as a real process. */
    spawn(file, args, options = {}) {
      const child = execa(process.execPath, ["--import", "tsx", file, ...args], {
        cwd: ROOT,
        env,
        extendEnv: false,
        reject: false,
        ...options,
      });
      afterTest(() => child.kill("SIGKILL"));
      return child;
    },
    /** The files that a run's branch changes, and what it has in one. */
    changed: ({ branch }) => git("diff", "--name-only", "trunk", branch).split("\n"),
    delivered: ({ branch }, file) =>
      execFileSync("git", ["show", `${branch}:${file}`], { cwd: repo, env, encoding: "utf8" }),
    /** A file in a run's folder. */
    record: ({ dir }, file) => fs.readFileSync(path.join(dir, file), "utf8"),
    notices: () => events.flatMap((event) => (event.type === "notice" ? event.text : [])).join("\n"),
  };
}

expect.extend({
  /** Shows the run's reason when its status is another. */
  toEnd: (result, status) => ({
    pass: result.status === status,
    message: () => `Expected a run that ${status}, but it ${result.status}: ${result.reason}`,
  }),
});
