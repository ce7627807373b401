import { execFileSync } from "node:child_process";
import { addressOf, GITHUB, GITLAB } from "../../lib/forges/address.ts";
import { connectForge, detectForge } from "../../lib/forges/forges.ts";
import { numberOf } from "../../lib/forges/reference.ts";

// These are values only: no test here sends a request.
const TOKENS = { GITHUB_TOKEN: "dummy-hub", GITLAB_TOKEN: "dummy-lab" };
const SERVICES = { github: GITHUB, gitlab: GITLAB };
const address = (name, origin, env = {}) => addressOf(SERVICES[name], { origin, env: { ...TOKENS, ...env } });
const HUB = "https://code.example.test/api/v3";
const LAB = "https://code.example.test/api/v4";

test.each([
  ["git@github.com:acme/shop.git", {}, "github", "https://api.github.com", "acme/shop"],
  ["ssh://git@ssh.github.com:443/acme/shop", {}, "github", "https://api.github.com", "acme/shop"],
  ["https://me:pw@GitHub.com/acme/shop.js.git/", {}, "github", "https://api.github.com", "acme/shop.js"],
  ["git@github.com:acme/shop", { GITHUB_REPOSITORY: "other/one" }, "github", "https://api.github.com", "acme/shop"],
  ["https://code.example.test/acme/shop", { GITHUB_API_URL: `${HUB}/` }, "github", HUB, "acme/shop"],
  ["https://gitlab.com/acme/tools/shop.git", {}, "gitlab", "https://gitlab.com/api/v4", "acme/tools/shop"],
  ["git@code.example.test:a/b/c/d.git", { CI_API_V4_URL: LAB }, "gitlab", LAB, "a/b/c/d"],
  ["git@code.example.test:a/b", { GITLAB_API_URL: LAB, CI_API_V4_URL: "https://x.test" }, "gitlab", LAB, "a/b"],
  [
    "https://x.test/lab/a/b.git",
    { GITLAB_API_URL: "https://x.test/lab/api/v4" },
    "gitlab",
    "https://x.test/lab/api/v4",
    "a/b",
  ],
])("finds the forge, its API and the project of %s", (origin, env, name, api, project) => {
  expect(detectForge({ origin, env })).toBe(name);
  expect(address(name, origin, env)).toMatchObject({ api, project });
});

test.each([undefined, "/srv/github/shop.git", "git@code.example.test:acme/shop.git"])(
  "finds no forge for %s",
  (origin) => {
    expect(detectForge({ origin, env: { GITHUB_API_URL: "https://api.github.com" } })).toBe("local");
  },
);

test.each([
  ["github", "https://github.example.test/acme/shop", "GITHUB_API_URL to https://github.example.test/api/v3"],
  ["github", "https://github.com.example.test/acme/shop", "Set GITHUB_API_URL"],
  ["github", "https://gitlab.com/acme/shop", "Set GITHUB_API_URL"],
  ["github", "/srv/shop.git", "Set GITHUB_API_URL"],
  ["gitlab", "git@gitlab.example.test:acme/shop", "GITLAB_API_URL to https://gitlab.example.test/api/v4"],
])("guesses no %s address for %s", (name, origin, cure) => {
  expect(() => address(name, origin, { GITHUB_REPOSITORY: "acme/shop", CI_API_V4_URL: GITLAB.publicApi })).toThrow(
    cure,
  );
});

test.each([
  [{ GITHUB_TOKEN: "" }, "No GitHub token is set. Set GITHUB_TOKEN"],
  [{ GITHUB_TOKEN: "two\nlines" }, "odd character"],
  [{ GITHUB_API_URL: "code.example.test" }, "not a plain URL"],
  [{ GITHUB_API_URL: "https://me:pw@code.example.test" }, "not a plain URL"],
  [{ GITHUB_REPOSITORY: "shop" }, "Set GITHUB_REPOSITORY to owner/name"],
])("names what is wrong with %j", (env, message) => {
  expect(() => address("github", "/srv/shop.git", { GITHUB_API_URL: HUB, ...env })).toThrow(message);
});

test("names an unknown forge, and a missing origin", async () => {
  await expect(connectForge("gitea", { env: {} })).rejects.toThrow("Use one of github, gitlab, local");
  await expect(connectForge("gitlab", { env: {} })).rejects.toThrow("needs a remote named origin");
});

test("gives git the token for origin's own server, and for no other", () => {
  const fill = (host, { gitEnv }) =>
    execFileSync("git", ["credential", "fill"], {
      input: `protocol=https\nhost=${host}\n\n`,
      env: { PATH: process.env.PATH, GIT_CONFIG_NOSYSTEM: "1", GIT_TERMINAL_PROMPT: "0", ...gitEnv },
      encoding: "utf8",
      stdio: "pipe",
      cwd: "/",
    });
  const own = address("gitlab", "https://code.example.test/a/b", { GITLAB_API_URL: LAB, GITLAB_TOKEN: " dummy-lab\n" });
  expect(fill("code.example.test", own)).toContain("username=oauth2\npassword=dummy-lab\n");
  expect(() => fill("other.example.test", own)).toThrow("could not read Username");
  expect(address("gitlab", "https://other.example.test/a/b", { GITLAB_API_URL: LAB }).gitEnv).toEqual({});
  expect(address("gitlab", "http://code.example.test/a/b", { GITLAB_API_URL: LAB }).gitEnv).toEqual({});
});

describe("a reference", () => {
  const origin = "git@code.example.test:acme/shop.git";
  const read = (reference, kind) =>
    numberOf(reference, kind, address("github", origin, { GITHUB_API_URL: HUB }), origin);

  test.each([
    [" #7 ", "issue"],
    ["!7", "pull"],
    ["https://code.example.test/Acme/Shop/issues/7#issuecomment-1", "issue"],
    ["https://code.example.test/acme/shop/-/work_items/7", "issue"],
    ["https://code.example.test/acme/shop/pull/7/files", "pull"],
    ["https://code.example.test/acme/shop/-/merge_requests/7?tab=diffs", "pull"],
  ])("%s gives its number", (reference, kind) => {
    expect(read(reference, kind)).toBe(7);
  });

  test.each([
    ["seven", "is not an issue"],
    ["0", "is not an issue"],
    ["7/../8", "is not an issue"],
    ["!7", "is a pull request, not an issue"],
    ["https://code.example.test/acme/shop/pull/7", "is a pull request, not an issue"],
    ["https://code.example.test/acme/cart/issues/7", "belongs to acme/cart"],
    ["https://other.example.test/acme/shop/issues/7", "on other.example.test"],
  ])("%s is refused as an issue", (reference, message) => {
    expect(() => read(reference, "issue")).toThrow(message);
  });
});
