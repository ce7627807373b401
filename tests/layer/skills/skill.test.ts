import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { bindArguments } from "../../../lib/layer/skills/arguments.ts";
import { fillBody } from "../../../lib/layer/skills/body.ts";
import { findSkill, getSkill, loadCatalogue } from "../../../lib/layer/skills/catalogue.ts";
import { lintCatalogue } from "../../../lib/layer/skills/lint.ts";
import { readSkill } from "../../../lib/layer/skills/skill.ts";
import { Git } from "../../../lib/workspace/git.ts";
import { put, scratch } from "../../support/scratch.ts";

const withHead = (head, body = "Body.") => `---\n${head}\n---\n${body}\n`;

function read(content, kind = "skill") {
  const file = path.join(scratch({ "demo/SKILL.md": content }), "demo/SKILL.md");
  return readSkill({ file, kind, origin: "project", stem: "demo", prefix: "" });
}

describe("front matter", () => {
  test.each([
    ["description: Release helper: tags and notes", { description: "Release helper: tags and notes" }],
    ["argument-hint: [ticket] [--dry]", { argumentHint: "[ticket] [--dry]" }],
    ["argument-hint: [ticket]", { argumentHint: "[ticket]" }],
    ["description: a: b\n  and more\nmodel: haiku", { description: "a: b and more", model: "haiku" }],
    ["description: >\n  Folded\n  text\nargument-hint: [a] [b]", { description: "Folded text" }],
    ["description: a: b\nallowed-tools:\n  - Read", { restriction: { tools: ["skill", "read"] } }],
    ["name: Nice Title", { name: "demo" }],
    ["name: other\nmodel: inherit", { name: "other", model: undefined }],
    ['disable-model-invocation: "true"\nuser_invocable: no', { forAgents: false, forPeople: false }],
    ["context: fork", { fork: true, context: [] }],
    ["context: [a.md, b.md]", { fork: false, context: ["a.md", "b.md"] }],
    ["agent: true\noutput_format: json\ntrigger: on build", { fork: true, json: true, trigger: "on build" }],
    ["agent: Explore\nallowed-tools: Read Bash", { fork: true, restriction: { tools: ["read", "skill"] } }],
    ["agent: Plan", { restriction: { tools: ["read", "search", "list", "skill"] } }],
    ["parameters:\n  depth: { default: 2 }", { parameters: [{ name: "depth", default: "2" }] }],
    ["parameters:\n  files: { default: [a, b] }", { parameters: [{ name: "files", default: "a b" }] }],
    ["description: Mends issue #12\nmodel: haiku # cheap", { description: "Mends issue #12", model: "haiku" }],
    ["license: MIT\nhooks: { Stop: [] }", { ignored: ['the field "hooks" is not honoured'] }],
  ])("reads %j", (head, expected) => {
    expect(read(withHead(head))).toMatchObject(expected);
  });

  test.each([
    ["allowed-tools: Read, Grep", { tools: ["skill", "read", "search"] }],
    [
      "allowedTools: Glob Bash(git add *) Bash(gh:*)",
      { tools: ["skill", "list", "shell"], commands: ["git add *", "gh *"] },
    ],
    ['allowed-tools: ["Bash(git *)", Bash]', { tools: ["skill", "shell"] }],
    ["allowed-tools: [Edit(./docs/**), WebFetch", { tools: ["skill", "edit"], writable: ["docs/**"] }],
    ["tools:\n  - file_system.read\n  - code_execution.shell", { tools: ["skill", "read", "list", "shell"] }],
    ["allowed-tools: mcp__jira mcp__db__query", { tools: ["skill", "mcp__jira__*", "mcp__db__query"] }],
    ["allowed-tools: []", { tools: ["skill"] }],
  ])("maps %j to our tools", (head, restriction) => {
    expect(read(withHead(head)).restriction).toEqual(restriction);
  });

  test.each([
    [withHead("description: a: b\n  allowed-tools: Read"), /cannot read "allowed-tools: Read"/],
    [withHead("description: text\nallowed-tools Read"), /cannot read "allowed-tools Read"/],
    [withHead("allowed-tools: Read\nallowed-tools: Bash"), /given twice/],
    [withHead("allowed-tools: Bash(git *"), /brackets/],
    [withHead("allowed-tools: { Read: true }"), /Expected a list/],
    [withHead("disable-model-invocation: perhaps"), /true or false/],
    ["---\nallowed-tools: Read\nBody.", /never ends/],
    [withHead("name: demo", ""), /no instructions/],
  ])("refuses %j rather than drop a restriction", (content, cause) => {
    expect(() => read(content)).toThrow(cause);
  });

  test("says which tools it cannot honour", () => {
    const { ignored } = read(withHead("allowed-tools: Read(src/**) WebFetch"));
    expect(ignored).toEqual(["Read(src/**) cannot be limited to that path", "there is no tool like WebFetch here"]);
  });

  test("takes the first paragraph for a missing description, and keeps commands from agents", () => {
    const skill = read("# Title\nFirst line\nand second.\n\nMore.", "command");
    expect(skill).toMatchObject({ name: "demo", description: "First line and second.", forAgents: false });
  });

  test("reads any encoding and line ending alike", () => {
    const text = withHead("description: Café\nallowed-tools: Read", "Één\ntwee");
    const crlf = text.replaceAll("\n", "\r\n");
    for (const bytes of [`\ufeff${crlf}`, Buffer.from(`\ufeff${crlf}`, "utf16le"), Buffer.from(text, "latin1")])
      expect({ ...read(bytes), file: "" }).toEqual({ ...read(text), file: "" });
  });
});

describe("the body", () => {
  function fill(body, text = "", parameters = []) {
    const cwd = scratch();
    const run = async ({ script, env }) =>
      execFileSync("bash", ["--norc", "-c", script], { cwd, env, encoding: "utf8" });
    const variables = { project_name: "shop", plan_artifact: { title: "T $ARGUMENTS" } };
    const variable = (name) => (Object.hasOwn(variables, name) ? () => variables[name] : undefined);
    return fillBody(body, { file: "demo.md", given: bindArguments({ name: "demo", parameters }, text), variable, run });
  }

  test.each([
    ["<$ARGUMENTS> $ARGUMENTS[1] $0 <$ARGUMENTS[7]>", 'a "b c"', '<a "b c"> b c a <>'],
    ["It costs $5, or $0.50.", "x", "It costs $5, or $0.50.\n\nARGUMENTS: x"],
    ["No placeholder.", "", "No placeholder."],
    ["\\$0 is $0", "don't stop", "$0 is don't"],
    ["${project_name} {{ project_name }} ${plan_artifact.title}", "", "shop shop T $ARGUMENTS"],
    [
      "${HOME} {{user.name}} {{#if x}} ${{ project_name }} {a}",
      "",
      "${HOME} {{user.name}} {{#if x}} ${{ project_name }} {a}",
    ],
    ["!`printf '<%s>' \"$0\"`", "", "<>"],
    ["Now: !`printf hi`.", "", "Now: hi."],
    ["```sh\n!`printf no`\n```\n!`printf yes`", "", "```sh\n!`printf no`\n```\nyes"],
    ["- ~~~\n  ```\n  !`printf no`\n  ~~~", "", "- ~~~\n  ```\n  !`printf no`\n  ~~~"],
    ["Use `a !` and `b`, ``!`c` ``, or wow!`d`.", "", "Use `a !` and `b`, ``!`c` ``, or wow!`d`."],
    ["<!-- !`printf no` -->Kept `<!-- this -->`", "", "Kept `<!-- this -->`"],
    ["!`printf '%s' '$ARGUMENTS[0] ${project_name}'`", "x", "x shop"],
    ["!`echo a b | awk '{printf $1}'` $0", "x y", "a x"],
    ["!`printf '%s' \"\\$0\" | wc -c | tr -d ' \\n'`", "", "2"],
    ["!`printf '[%s]' $ARGUMENTS $1`", "a b", "[a][b][b]"],
  ])("fills %j given %j", async (body, text, expected) => {
    expect(await fill(body, text)).toBe(expected);
  });

  test("passes any argument through as it is, in text and in commands", async () => {
    const part = fc.constantFrom(
      "!`echo ran`",
      "$(echo ran)",
      "${project_name}",
      "{{#if",
      "$0",
      "$&",
      "'",
      '"',
      ";",
      "\\",
      "*",
    );
    const property = fc.asyncProperty(fc.array(part, { minLength: 1, maxLength: 5 }), async (parts) => {
      const text = parts.join("");
      const body = "$ARGUMENTS|!`printf %s \"$ARGUMENTS\"`|!`printf %s '$ARGUMENTS'`|!`printf %s ${it}`";
      expect(await fill(body, [text], [{ name: "it" }])).toBe(Array(4).fill(text).join("|"));
    });
    await fc.assert(property, { seed: 7, numRuns: 25 });
  });

  test("binds parameters by name or in order, and checks them", () => {
    const parameters = [
      { name: "count", type: "number", required: true },
      { name: "dry", type: "boolean" },
      { name: "topic", default: "all" },
    ];
    const bind = (text, preset?) => bindArguments({ name: "demo", parameters }, text, preset).values;
    expect(bind("3 the rest")).toEqual({ count: "3", dry: "", topic: "the rest" });
    expect(bind('topic="a b" --dry --count 2')).toEqual({ count: "2", dry: "true", topic: "a b" });
    expect(bind("", { count: 1 })).toEqual({ count: "1", dry: "", topic: "all" });
    expect(() => bind("")).toThrow('"count" of demo is missing. Use: demo <count> [--dry] [topic]');
    expect(() => bind("many")).toThrow('must be a number, not "many"');
  });
});

describe("the catalogue", () => {
  async function load(files, prepare = (_root) => {}) {
    const root = scratch({ "repo/.gitignore": "node_modules/\n", ...files });
    const [repo, env] = [path.join(root, "repo"), { HOME: path.join(root, "home"), PATH: process.env.PATH }];
    execFileSync("git", ["init", "--quiet", "--template=", repo], { env });
    prepare(root);
    const catalogue = await loadCatalogue({ git: new Git(repo, env), layerDir: path.join(repo, "agentic-layer"), env });
    const own = catalogue.skills.filter(({ origin }) => origin !== "built-in");
    return { repo, catalogue, bodies: Object.fromEntries(own.map(({ name, body }) => [name, body])) };
  }

  test("finds every place, and lets the nearer one win", async () => {
    const files = {
      "repo/agentic-layer/skills/a.md": "layer",
      "repo/agentic-layer/commands/c.md": "a command loses to any skill",
      "repo/.claude/skills/a/SKILL.md": "hidden",
      "repo/.claude/skills/b/SKILL.md": "project",
      "repo/.claude/skills/b/notes.md": "a supporting file",
      "repo/.claude/skills/README.md": "no skill",
      "repo/.claude/commands/git/sync.md": "in a folder",
      "repo/.claude/commands/run-tests.md": "over a built-in skill",
      "repo/.agents/skills/group/d/SKILL.md": "grouped",
      "repo/apps/web/.claude/skills/b/SKILL.md": "nested, taken",
      "repo/apps/web/.agents/skills/e/SKILL.md": "nested",
      "repo/node_modules/x/.claude/skills/f/SKILL.md": "ignored",
      "repo/agentic-layer/plugins/kit/commands/g.md": "local plugin",
      "home/.claude/skills/b/SKILL.md": "hidden",
      "home/.claude/skills/c/SKILL.md": "user",
      "home/.agents/skills/h/SKILL.md": "user's agents",
      "cache/on/skills/i/SKILL.md": "installed plugin",
      "cache/off/skills/j/SKILL.md": "switched off",
      "repo/.claude/settings.json": JSON.stringify({ enabledPlugins: { "off@market": false } }),
    };
    const { catalogue, bodies } = await load(files, (root) => {
      const install = (name) => [`${name}@market`, [{ installPath: path.join(root, "cache", name) }]];
      const plugins = Object.fromEntries(["on", "off"].map(install));
      put(root, { "home/.claude/plugins/installed_plugins.json": JSON.stringify({ plugins }) });
      fs.symlinkSync("../../.claude/skills/b", path.join(root, "repo/.agents/skills/b"));
    });
    expect(bodies).toEqual({
      ...{ a: "layer", b: "project", c: "user", d: "grouped", e: "nested", h: "user's agents" },
      ...{ "apps/web:b": "nested, taken", "git:sync": "in a folder", "run-tests": "over a built-in skill" },
      ...{ "kit:g": "local plugin", "on:i": "installed plugin" },
    });
    expect(catalogue.hidden).toHaveLength(4);
    expect(findSkill(catalogue, "/i")?.name).toBe("on:i");
    expect(() => getSkill(catalogue, "explian")).toThrow('Did you mean "explain"?');
  });

  test("loads the rest beside a broken file, and runs no other in its place", async () => {
    const { catalogue, bodies } = await load({
      "repo/.claude/skills/bad/SKILL.md": "---\nallowed-tools: Read\n",
      "repo/.claude/skills/binary.md": Buffer.from([0, 1, 2, 0, 255, 0, 0]),
      "repo/.claude/skills/good.md": "good",
      "home/.claude/skills/bad/SKILL.md": "no restriction",
    });
    expect(bodies).toEqual({ good: "good" });
    expect(catalogue.broken.map(({ name }) => name)).toEqual(["bad", "binary"]);
    expect(() => findSkill(catalogue, "bad")).toThrow(/bad\/SKILL.md: the front matter never ends/);
  });

  test("lints names, descriptions, length and links, and finds nothing in what is built in", async () => {
    const links = "[a](there.md#top) [b](gone.md) [c](https://example.invalid) `[d](code.md)` [e](#top)";
    const { catalogue, repo } = await load({
      "repo/.claude/skills/Bad_Name.md": "Text.",
      [`repo/.claude/skills/${"n".repeat(65)}.md`]: "Text.",
      "repo/.claude/skills/wordy.md": withHead(`description: ${"d".repeat(1025)}\nhooks: {}`, "line\n".repeat(501)),
      "repo/.claude/skills/linked/SKILL.md": links,
      "repo/.claude/skills/linked/there.md": "",
      "repo/.claude/commands/old.md": withHead("argument-hint: [ticket]", "Mend $1."),
      "home/.claude/skills/mine.md": "[x](gone.md)",
    });
    expect(lintCatalogue(catalogue, repo).map(({ level, message }) => `${level}: ${message}`)).toEqual([
      expect.stringMatching(/^error: the name "Bad_Name" must be lower-case/),
      "error: the link to gone.md is broken",
      "error: the name has 65 characters, and the limit is 64",
      "error: the description has 1025 characters, and the limit is 1024",
      expect.stringMatching(/^warning: it has 501 lines/),
      'warning: the field "hooks" is not honoured',
      "warning: the link to gone.md is broken",
      "warning: it uses $1 but not $0. Arguments count from 0, so $1 is the second",
    ]);
  });
});
