import { buildProducts, isDoc, isLockFile, isManifest, isRunnerConfig, isTestFile } from "../../lib/project/paths.ts";

test.each([
  [
    "tests",
    isTestFile,
    "a/b.test.tsx test.js tests/data/a.json a/__snapshots__/b.snap a/test_b.py a/b_test.go a/testdata/b src/test/java/A.java",
    "lib/phases/test.ts src/latest.py src/contest/a.js src/lib.rs spec/openapi.yaml app/fixtures/users.json",
  ],
  [
    "runner settings",
    isRunnerConfig,
    "jest.config.js a/jest.e2e.config.ts vitest.workspace.json .mocharc.yml a/conftest.py tox.ini Makefile .cargo/config.toml",
    "package.json src/config.js webpack.config.js",
  ],
  ["manifests", isManifest, "a/package.json requirements-dev.txt go.mod Cargo.lock pom.xml", "notes.txt tsconfig.json"],
  ["lock files", isLockFile, "a/yarn.lock uv.lock go.sum", "package.json go.mod"],
  [
    "documents",
    isDoc,
    "README.md docs/a.txt CHANGELOG a/b.rst docs/a.mdx",
    "docs/requirements.txt docs/conf.py tests/a.md AGENTS.md agentic-layer/prompts/review.md app/page.mdx",
  ],
])("tells %s from other files", (_name, is, yes, no) => {
  expect(`${yes} ${no}`.split(" ").filter(is)).toEqual(yes.split(" "));
});

test("a tool's products are named beside its manifest, unless the project tracks them", () => {
  const files = ["a/Cargo.toml", "b/Cargo.toml", "b/Cargo.lock", "pom.xml", "target/kept"];
  expect(buildProducts(files)).toEqual(["a/target/", "a/Cargo.lock", "b/target/"]);
});
