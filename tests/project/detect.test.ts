import { detectProject } from "../../lib/project/detect.ts";
import { suitesUpTo } from "../../lib/project/project.ts";

/** Detection reads a commit only through these two calls. */
function detect(files, overrides = {}) {
  const trees = { files: async () => Object.keys(files), read: async (_commit, file) => Buffer.from(files[file]) };
  return detectProject(trees, "HEAD", overrides);
}
const commands = ({ suites }) => suites.map(({ command }) => command);
const manifest = (scripts, more = {}) => JSON.stringify({ scripts, devDependencies: {}, ...more });
const VENV = 'PATH="$PWD/.venv/bin:$PATH" ';
const NODE = { "package.json": manifest({ test: "jest" }) };
const PY = { "test_a.py": "" };
const GO = { "go.mod": "module a\n", "a_test.go": "" };
const WORKSPACES = {
  "package.json": manifest({}, { workspaces: { packages: ["./libs/*", "!libs/old"] } }),
  "libs/a/package.json": manifest({ test: "vitest" }),
  "libs/b/package.json": manifest({}),
  "libs/old/package.json": manifest({ test: "ava" }),
};

test.each([
  ["npm", NODE, "npm install", ["npm test"]],
  ["pnpm", { ...NODE, "pnpm-lock.yaml": "" }, "pnpm install --no-frozen-lockfile", ["pnpm run test"]],
  ["classic yarn", { ...NODE, "yarn.lock": "# yarn lockfile v1" }, "--non-interactive", ["yarn run test"]],
  ["yarn berry", { ...NODE, "yarn.lock": "\n__metadata:\n" }, "IMMUTABLE_INSTALLS=false", ["yarn run test"]],
  ["bun", { ...NODE, "bun.lock": "" }, "bun install", ["bun run test"]],
  [
    "a declared manager over a stray lock file",
    { "package.json": manifest({ test: "jest" }, { packageManager: "pnpm@9.0.0" }), "yarn.lock": "" },
    "pnpm install",
    ["pnpm run test"],
  ],
  ["npm workspaces", WORKSPACES, "npm install", ["npm run test --workspaces --if-present"]],
  ["yarn workspaces", { ...WORKSPACES, "yarn.lock": "" }, "yarn install", ["cd libs/a && yarn run test"]],
  [
    "pnpm workspaces",
    { ...WORKSPACES, "package.json": "{}", "pnpm-workspace.yaml": "packages:\n  # all\n  - 'libs/*'\nother: 1\n" },
    "pnpm install",
    ["pnpm --recursive --no-bail run test"],
  ],
  [
    "a script that watches",
    { "package.json": manifest({ test: "nodemon x", "test:ci": "x" }) },
    "npm install",
    ["npm run test:ci"],
  ],
  [
    "uv",
    { ...PY, "uv.lock": "", "pyproject.toml": '[project.optional-dependencies]\ntest = ["pytest"]\ngpu = ["x"]\n' },
    /^uv sync --all-packages --extra test &&/,
    ["uv run --no-sync python3 -m pytest"],
  ],
  [
    "poetry",
    { ...PY, "pyproject.toml": "[tool.poetry]\n" },
    "IN_PROJECT=true poetry install",
    [`${VENV}python3 -m pytest`],
  ],
  [
    "a Python package",
    {
      ...PY,
      "pyproject.toml": '[build-system]\n[project]\ndependencies = ["a"]\n[project.optional-dependencies]\ndev = []',
    },
    /^python3 -m venv .venv && .* -e '\.\[dev\]' pytest$/,
    [`${VENV}python3 -m pytest`],
  ],
  [
    "a Python application",
    { ...PY, "pyproject.toml": `[project]\ndependencies = [\n  "a[b]>=1", # "not this"\n  '$(c)',\n]\n` },
    "--quiet 'a[b]>=1' '$(c)' pytest",
    [`${VENV}python3 -m pytest`],
  ],
  [
    "Django",
    { ...PY, "manage.py": "", "requirements.txt": "django" },
    "-r requirements.txt",
    [`${VENV}python3 manage.py test`],
  ],
  [
    "a Python package that needs no index",
    { ...PY, "pyproject.toml": "[build-system]\n", "src/a/__init__.py": "" },
    /^python3 -c 'import pytest'/,
    [`PYTHONPATH="$PWD/src:$PYTHONPATH" ${VENV}python3 -m pytest`],
  ],
  ["Python with no manifest", PY, /^python3 -c 'import pytest'/, [`${VENV}python3 -m pytest`]],
  [
    "Go modules, nested ones too",
    { ...GO, "api/go.mod": "module b\nrequire c v1\n", "api/b_test.go": "", "tools/go.mod": "module t\n" },
    "cd ./api && (go mod download",
    ["go test ./...", "cd ./api && go test ./..."],
  ],
  [
    "a Cargo workspace",
    { "Cargo.toml": "[workspace]\n", "a/Cargo.toml": "" },
    "cargo fetch",
    ["cargo test --workspace"],
  ],
  [
    "Maven",
    { "pom.xml": "", mvnw: "", "a/pom.xml": "", "a/src/test/A.java": "" },
    /^$/,
    ["./mvnw --batch-mode --fail-at-end test"],
  ],
  ["Gradle", { "build.gradle.kts": "" }, /^$/, ["gradle --no-daemon --no-build-cache --continue cleanTest test"]],
  ["make alone", { Makefile: "all:\n\ntest: all\n\t./check\n" }, /^$/, ["make test"]],
  ["make around Python", { ...PY, Makefile: "test:\n\tpytest\n" }, "import pytest", [`${VENV}make test`]],
  [
    "make for one part of two",
    { ...GO, ...NODE, Makefile: "GO ?= go\ntest:\n\t$(GO) test\n" },
    "npm install",
    ["make test", "npm test"],
  ],
  [
    "parts in folders, but not examples or tooling",
    {
      "package.json": manifest({ test: 'echo "Error: no test specified" && exit 1' }),
      "my web/package.json": NODE["package.json"],
      "api/Cargo.toml": "",
      "examples/a/Cargo.toml": "",
      "tests/app/package.json": NODE["package.json"],
    },
    /^\(cd '.\/my web' && npm install.*\) && \(cd .\/api && cargo fetch\)$/,
    ["cd './my web' && npm test", "cd ./api && cargo test"],
  ],
  ["nothing in a broken manifest", { "package.json": "{", Makefile: "test := 1\n" }, /^$/, []],
])("detects %s", async (_name, files, setup, tests) => {
  const project = await detect(files);
  expect(commands(project)).toEqual(tests);
  expect(project.setup ?? "").toMatch(setup);
});

test("suites above unit run only when asked for, and not twice", async () => {
  const scripts = { test: "jest", "test:integration": "jest int", "test:e2e": "playwright test" };
  const project = await detect({ "package.json": manifest(scripts) });
  const upTo = (level) => commands({ suites: suitesUpTo(project, level) });
  expect(upTo()).toEqual(["npm test"]);
  expect(upTo("integration")).toEqual(["npm test", "npm run test:integration"]);
  expect(upTo("end-to-end")).toHaveLength(3);
  const all = await detect({ "package.json": manifest({ ...scripts, test: "run-s test:*" }) });
  expect(commands(all)).toEqual(["npm test"]);
});

test("a suite is written out through make, hooks and workspaces", async () => {
  const { suites } = await detect({
    ...WORKSPACES,
    "package.json": manifest({ pretest: "tsc", test: "npm t -ws", other: "rm" }, { workspaces: ["libs/a"] }),
    Makefile: "test: js # all\njs:\n\tnpm test\nclean:\n\trm\n",
  });
  expect(suites[0].expanded.split("\n")).toEqual(["make test", "npm test", "tsc", "npm t -ws", "vitest"]);
});

test("lint and type checks are the project's own, and an override wins or switches one off", async () => {
  const files = {
    ...PY,
    "mypy.ini": "",
    "pyproject.toml": "[tool.ruff]\n",
    "package.json": manifest({ test: "x", lint: "y" }),
  };
  expect(await detect(files)).toMatchObject({
    type: "node, python",
    lint: `failed=0; (npm run lint) || failed=1; (${VENV}ruff check .) || failed=1; exit $failed`,
    typecheck: `${VENV}mypy .`,
  });
  const project = await detect(files, { setupCommand: "", lintCommand: "mine", testCommand: ["a", "b"] });
  expect([project.setup, project.lint, commands(project)]).toEqual([undefined, "mine", ["a", "b"]]);
});
