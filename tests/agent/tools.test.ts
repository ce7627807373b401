import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import { confine } from "../../lib/agent/tools/confine.ts";
import { edit } from "../../lib/agent/tools/edit.ts";
import { list } from "../../lib/agent/tools/list.ts";
import { read } from "../../lib/agent/tools/read.ts";
import { replaceText } from "../../lib/agent/tools/replace.ts";
import { search } from "../../lib/agent/tools/search.ts";
import { shell } from "../../lib/agent/tools/shell.ts";
import { jsonSchemaOf, Refusal } from "../../lib/agent/tools/tool.ts";
import { write } from "../../lib/agent/tools/write.ts";
import { put, scratch } from "../support/scratch.ts";
import { repositoryWith, worktreeIn } from "../support/worktree.ts";

const KEY = "dummy-key-0123456789";

async function worktreeWith(files) {
  const place = repositoryWith();
  const t = await worktreeIn({ ...place, env: { ...place.env, SHOP_TOKEN: KEY, OTHER_TOKEN: "other-0123456789" } });
  put(t.worktree, files);
  const change = (file, old_string, new_string, more) => t.use(edit, { path: file, old_string, new_string, ...more });
  return { ...t, place, change };
}

describe("edit and write", () => {
  test("an edit changes its own lines, and no other line or ending", () => {
    const endings = fc.array(fc.constantFrom("\n", "\r\n"), { minLength: 1, maxLength: 8 });
    const inserts = fc.array(fc.constantFrom("$$5 $& ^a$", "$1", "\\n", "🧪", "\n"));
    const property = fc.property(
      endings,
      fc.nat(),
      fc.nat(3),
      fc.nat(3),
      inserts,
      (ends, pick, above, below, parts) => {
        const lines = ends.map((end, index) => `<${index}>${end}`);
        const at = pick % lines.length;
        const [fresh, context] = [parts.join(""), lines.slice(Math.max(at - above, 0), at + below + 1).join("")];
        const old = context.replaceAll("\r", "");
        const { text } = replaceText(lines.join(""), { old, replacement: old.replace(`<${at}>`, () => fresh) });
        const [before, after] = lines.join("").split(`<${at}>`);
        expect([text.startsWith(before), text.endsWith(after)]).toEqual([true, true]);
        expect(text.slice(before.length, -after.length).replaceAll("\r", "")).toBe(fresh);
        if (new Set(ends).size === 1) expect(text).toBe(before + fresh.replaceAll("\n", ends[0]) + after);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test("both keep the file's encoding, mark, line endings and mode", async () => {
    const forms = {
      marked: (text) => Buffer.from(`\ufeff${text}`),
      latin1: (text) => Buffer.from(text, "latin1"),
      utf16: (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
      utf16be: (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
      mac: (text) => Buffer.from(text.replaceAll("\n", "")),
    };
    const t = await worktreeWith({ damaged: Buffer.from("\xc3\xa9\xc3\xa9\xff a", "latin1") });
    for (const [name, form] of Object.entries(forms)) {
      fs.writeFileSync(path.join(t.worktree, name), form("Grüße\r\nx=1\r\n"), { mode: 0o750 });
      expect(await t.use(read, { path: name })).toBe("1\tGrüße\n2\tx=1");
      expect(await t.change(name, "üße\nx=1", "üße\nä\nx=2")).toBe(`Edited ${name} at line 1.`);
      expect(t.bytes(name)).toEqual(form("Grüße\r\nä\r\nx=2\r\n"));
      await t.use(write, { path: name, content: "é\n" });
      expect(t.bytes(name)).toEqual(form("é\r\n"));
      expect(fs.statSync(path.join(t.worktree, name)).mode & 0o777).toBe(0o750);
    }
    await expect(t.change("latin1", "é", "🧪")).rejects.toThrow('cannot hold "🧪"');
    await t.change("damaged", "a", "é");
    expect(t.bytes("damaged").toString("latin1")).toBe("\xc3\xa9\xc3\xa9\xff \xc3\xa9");
  });

  test("a miss writes nothing and explains itself", async () => {
    const text = "if (a) {\n\treturn  1;\n}\naaa\nreturn 2;\n";
    const t = await worktreeWith({ f: text });
    const misses = [
      ["return", /matches 2 times, at lines 2, 5/],
      ["aa", /matches 2 times/],
      ["", /is empty/],
      ["if (a) {\n  return 1;", /only in white space from line 1.*\n1\tif \(a\) \{\n2\t\treturn {2}1;$/],
      ["if (b) {\n\treturn  1;", /closest text is at line 1/],
      ["4\taaa", /line numbers/],
      ["nowhere", /not in the file/],
    ];
    for (const [old, error] of misses) await expect(t.change("f", old, "x")).rejects.toThrow(error);
    expect(String(t.bytes("f"))).toBe(text);
    expect(await t.change("f", "return", "yield", { replace_all: true })).toBe("Edited f at lines 2, 5.");
  });

  test("a masked value that is written back stays the value", async () => {
    const t = await worktreeWith({ one: `key=${KEY}\n`, two: `${KEY} other-0123456789` });
    await t.change("one", "key=[secret]", "token=[secret]");
    await t.use(write, { path: "one", content: "a=[secret]\nb\n" });
    expect(String(t.bytes("one"))).toBe(`a=${KEY}\nb\n`);
    await expect(t.use(write, { path: "two", content: "[secret] [secret]" })).rejects.toThrow(/several hidden values/);
    expect(await t.use(write, { path: "new/file", content: "[secret]" })).toMatch(/as those letters/);
  });
});

describe("paths", () => {
  test("whatever its dots and links, an accepted path is written inside the worktree and outside .git", () => {
    const root = scratch({ "in/d/f": "", "in/.git/f": "", "in-too/f": "", "out/f": "" });
    const worktree = path.join(root, "in");
    const links = { up: "..", out: "../out", gone: "../out/new", git: ".git", same: "d", loop: "loop", "d/abs": root };
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, path.join(worktree, name));
    const names = fc.constantFrom(
      "..",
      ".",
      "d",
      "f",
      "in",
      "in-too",
      ".git",
      ".GIT",
      "new",
      "abs",
      ...Object.keys(links),
    );
    let accepted = 0;
    const property = fc.property(fc.constantFrom("", `${root}/`), fc.array(names, { maxLength: 5 }), (start, parts) => {
      let file;
      try {
        file = confine(worktree, start + parts.join("/")).absolute;
        fs.mkdirSync(path.dirname(file), { recursive: true });
        fs.appendFileSync(file, "");
      } catch (error) {
        return error instanceof Refusal || /loop|ELOOP|ENOTDIR|EISDIR|EEXIST/.test(error.message);
      }
      accepted++;
      return fs.realpathSync(file).startsWith(`${worktree}/`) && !/\/\.git(\/|$)/i.test(fs.realpathSync(file));
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
    expect(accepted).toBeGreaterThan(50);
  });

  test("every tool refuses to leave the worktree, but a shared folder can be read", async () => {
    const outside = scratch({ note: "theirs" });
    const t = await worktreeWith({ ".github/workflows/ci.yml": "" });
    await t.sh(`ln -s ${outside} out; ln -s .github/workflows ci`);
    for (const file of [`${outside}/note`, "../x", "out/note", ".git"]) {
      const input = { path: file, pattern: "t", content: "x", old_string: "theirs", new_string: "x" };
      for (const tool of [read, search, write, edit]) await expect(t.use(tool, input)).rejects.toThrow(Refusal);
    }
    await expect(t.use(list, { glob: "../*" })).rejects.toThrow(Refusal);
    await expect(t.use(write, { path: "ci/new.yml", content: "" })).rejects.toThrow(/is protected/);
    expect(await t.use(search, { pattern: "theirs" })).toBe("No matches.");

    t.shell.share(outside);
    expect(await t.use(read, { path: `${outside}/note` })).toBe("1\ttheirs");
    await expect(t.use(write, { path: `${outside}/note`, content: "" })).rejects.toThrow(Refusal);
  });
});

test("read gives a useful answer for long, huge, binary, missing and special files", async () => {
  const t = await worktreeWith({
    ...{
      line: `a${"🧪".repeat(1e6)}`,
      long: `${"x".repeat(99)}\n`.repeat(1000),
      huge: "é\n".padStart(999).repeat(17_000),
    },
    ...{ "logo.png": Buffer.from([137, 80, 0, 0, 1]), empty: "", "src/cart.ts": "" },
  });
  await t.sh("mkfifo pipe");
  const reading = (file, more) => t.use(read, { path: file, ...more }).catch((error) => error.message);

  const line = await reading("line");
  expect([line.length < 2100, line.isWellFormed()]).toEqual([true, true]);
  expect(await reading("long")).toMatch(/\n284\tx+\n\[716 more lines. Go on with offset 285.\]$/);
  expect(await reading("long", { offset: 1001 })).toBe("long has only 1,000 lines.");
  expect(await reading("huge", { limit: 1 })).toMatch(/é\n.*Only the first 16,777,216 bytes of 17,000,000/s);
  await expect(t.change("huge", "é", "e", { replace_all: true })).rejects.toThrow(/too large/);
  expect(await Promise.all(["logo.png", "empty", "src", "cart.js", "pipe"].map((file) => reading(file)))).toEqual([
    "logo.png is a binary file of 5 bytes.",
    "empty is empty.",
    "src is a folder. Use list to see what is in it.",
    "There is no file cart.js. Did you mean src/cart.ts?",
    "pipe is not a regular file.",
  ]);
});

test("search and list are sorted and capped, skip what is ignored, and take no pattern as an option", async () => {
  const t = await worktreeWith({
    ...{ "b/x.js": "--hit\r\n", ".a.js": "--hit\n", "node_modules/x.js": "--hit", ".gitignore": "dist\n" },
    ...{ "dist/x.js": "--hit", many: "row\n".repeat(250) },
  });
  fs.rmSync(path.join(t.worktree, "a.txt"));
  expect(await t.use(search, { pattern: "--hit$" })).toBe(".a.js:1:--hit\nb/x.js:1:--hit");
  expect(await t.use(search, { pattern: "row" })).toMatch(/many:200:row\n… and at least 50 more lines/);
  await expect(t.use(search, { pattern: "(" })).rejects.toThrow(/regex parse error/);
  await expect(t.use(search, { pattern: "x", path: "none" })).rejects.toThrow(/no file or folder none/);
  expect(await t.use(list, {})).toBe(".a.js\n.gitignore\nb/x.js\nmany");
  expect(await t.use(list, { glob: "*.js" })).toBe(".a.js\nb/x.js");
  expect(await t.use(search, { pattern: "hit", glob: "./b/*.js" })).toBe("b/x.js:1:--hit");
  put(t.worktree, { "app/(shop)/[id]/page.js": "" });
  for (const glob of ["app/(shop)", "app/(shop)/**/*.js", "app/@(*shop*|cart)/**"])
    expect(await t.use(list, { glob })).toBe("app/(shop)/[id]/page.js");
  await expect(t.use(write, { path: "new/", content: "" })).rejects.toThrow(/names a folder/);
});

test("the shell masks keys, reports time-outs, and keeps git's writing commands out of the user's repository", async () => {
  const t = await worktreeWith({ "a.txt": "two\n", key: KEY.replace("key", "\u001b[1mkey") });
  const run = (command, more) => t.use(shell, { command, ...more });
  expect(await run("cat key; echo ${#SHOP_TOKEN}; read x; exit 3")).toBe("[secret]0\n[exit code 3]");
  expect(await run("sleep 600", { timeout_seconds: 0.1 })).toMatch(/timed out after 0.1 seconds/);
  expect(await run("git stash || git add . || git checkout -b x")).toMatch(/(git \w+ failed. Git is read-only.*\n){3}/);
  expect(await run("git diff --stat; git stash list")).toMatch(/a.txt.*\n.*1 file changed.*\n\[exit code 0\]/);
  expect(await run(`cd ${scratch({ f: "" })} && git init -q && git add f`)).toBe("\n[exit code 0]");
  await expect(run("x".repeat(200_000))).rejects.toThrow(/too long/);
});

test("a schema that no provider would take is refused with its cure", () => {
  expect(() => jsonSchemaOf(z3.object({}))).toThrow(/must be one of zod 4.*"phasekit" exports/);
  expect(() => jsonSchemaOf(z.array(z.string()))).toThrow(/must describe one object/);
});
