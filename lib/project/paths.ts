import picomatch from "picomatch";

/**
 * A test for repository paths. Patterns are globs from the root, and match dot files too.
 * One that starts with `!` takes files away from what the others match.
 */
export function matcher(patterns: readonly string[]): (file: string) => boolean {
  const isException = (pattern: string) => /^![^(]/.test(pattern);
  const ignore = patterns.filter(isException).map((pattern) => pattern.slice(1));
  const wanted = patterns.filter((pattern) => !isException(pattern));
  const matches = picomatch(ignore.length && !wanted.length ? ["**"] : wanted, { dot: true, ignore });
  return (file) => matches(file);
}

const SCRIPT = "{js,jsx,mjs,cjs,ts,tsx,mts,cts}";
const TEST_FOLDERS = "**/{test,tests,testdata,__tests__,__mocks__,__fixtures__,__snapshots__}/**";

/** Patterns for documentation, which is all that `document` may write and all that may change after a review. */
export const DOC_PATTERNS = [
  "**/*.{md,markdown,rst,adoc}",
  "**/{doc,docs}/**/*.{mdx,txt}",
  "**/{README,CHANGELOG,CHANGES,HISTORY,NEWS}{,.txt,.mdx}",
  // These look like prose, but tests, installers or later agents act on them.
  `!${TEST_FOLDERS}`,
  "!**/{*requirements*,constraints*,CMakeLists}.txt",
  "!**/{AGENTS,CLAUDE,SKILL}.md",
  "!**/{agentic-layer,.claude}/**",
];

export const isDoc = matcher(DOC_PATTERNS);

/** Tests, with their helpers, fixtures and snapshots. Rust's unit tests sit in source files, which do not count. */
export const isTestFile = matcher([
  TEST_FOLDERS,
  "**/{e2e,cypress,test-utils,test_utils,testutil,testutils,test-helpers,test_helpers}/**",
  "**/{integration,unit,e2e}{-,_}{test,tests}/**",
  "**/src/{it,testFixtures,integrationTest,androidTest,commonTest,jvmTest}/**",
  `**/{spec,specs}/**/*.${SCRIPT}`,
  "**/spec/**/*.rb",
  `**/*{.test,.spec,.e2e,.e2e-spec,.cy,.test-d,_test,_spec}.${SCRIPT}`,
  "**/{test-*,*-test}.{js,mjs,cjs}",
  `{,packages/*/}{test,tests}.${SCRIPT}`,
  "**/{test_*,*_test,tests,conftest}.py",
  "**/*_test.{go,rs,rb,exs,c,cc,cpp,sh}",
  "**/{tests.rs,*_tests.rs,*_spec.rb,*.bats,*.snap,*.snapshot,*.golden}",
]);

/**
 * Files whose job is to say which tests run, and how. Manifests can do that too, in one of their sections:
 * `package.json`, `pyproject.toml`, `Cargo.toml`, `pom.xml` and Gradle's build files are not among these.
 */
export const isRunnerConfig = matcher([
  "**/{jest,vitest,vite,playwright,cypress,ava,karma,nyc}{,.*,-*}.{config,conf,workspace,projects,setup}.*",
  "**/{jest,vitest}.config.*",
  `**/setupTests.${SCRIPT}`,
  "**/{.mocharc*,mocha.opts,.nycrc*,.c8rc*,.taprc,bunfig.toml,node.config.json}",
  "**/{pytest.ini,.pytest.ini,pytest.toml,.pytest.toml,conftest.py,tox.ini,setup.cfg,noxfile.py,.coveragerc}",
  "**/{.cargo/config,.cargo/config.toml,.config/nextest.toml}",
  "**/{.mvn/maven.config,junit-platform.properties,testng.xml,phpunit.xml,phpunit.xml.dist,.rspec}",
  "**/{Makefile,makefile,GNUmakefile,justfile,Justfile}",
]);

/** Files that a package manager writes to pin what it installed. */
export const isLockFile = matcher([
  "**/{package-lock.json,npm-shrinkwrap.json,pnpm-lock.yaml,yarn.lock,bun.lock,bun.lockb}",
  "**/{uv.lock,poetry.lock,pdm.lock,Pipfile.lock,go.sum,go.work.sum,Cargo.lock,gradle.lockfile}",
  "**/{Gemfile.lock,composer.lock}",
]);

const declaresDependencies = matcher([
  "**/{package.json,pnpm-workspace.yaml,.npmrc,.yarnrc,.yarnrc.yml}",
  "**/{pyproject.toml,setup.py,setup.cfg,Pipfile,*requirements*.txt,requirements/*.txt}",
  "**/{go.mod,go.work,Cargo.toml,Gemfile,composer.json}",
  "**/{pom.xml,build.gradle,build.gradle.kts,settings.gradle,settings.gradle.kts,libs.versions.toml}",
]);

/** Files that say what set-up installs, lock files among them. */
export const isManifest = (file: string): boolean => declaresDependencies(file) || isLockFile(file);

const PRODUCTS = new Map([
  ["package.json", ["package-lock.json"]],
  ["Cargo.toml", ["target/", "Cargo.lock"]],
  ["pom.xml", ["target/"]],
  ["build.gradle", ["build/", ".gradle/"]],
  ["build.gradle.kts", ["build/", ".gradle/", ".kotlin/"]],
]);

/** What the tools of a project with these files will write, whoever runs them, and the project does not track. */
export function buildProducts(files: readonly string[]): string[] {
  const products = files.flatMap((file) => {
    const folder = file.slice(0, file.lastIndexOf("/") + 1);
    return PRODUCTS.get(file.slice(folder.length))?.map((name) => folder + name) ?? [];
  });
  return products.filter((product) => !files.some((file) => file.startsWith(product)));
}
