import fc from "fast-check";
import { cell, inert, unlinked } from "../../lib/base/markdown.ts";

/** With the invisible joiner made visible. */
const shown = (text) => text.replaceAll("\u2060", "·");

test.each([
  "Use `a < b && c`, `List<T>` and ``a ` b`` when a < b or a <= b.",
  "Mail me@example.com about `@types/node` and `#123`.",
  "- one\n- **two**, in C:\\temp\n\n1. see [the docs](https://example.com/a#b)",
])("ordinary text and inline code stay as they are: %j", (text) => {
  expect(inert(text)).toBe(text);
});

test.each([
  ["cc @octocat, _@org/team_ and &#64;x", "cc @·octocat, _@·org/team_ and &amp;#·64;x"],
  ["Closes #1, a/b#2 and GH-3", "Closes· #·1, a/b#·2 and GH-·3"],
  ["**Fixes** https://h.invalid/a/b/-/issues/4", "**Fixes** ·https://h.invalid/a/b/-/issues/4"],
  ["`implements issue #5`", "`implements· issue #5`"],
  ["/merge\n> /close now", "\\/merge\n> \\/close now"],
  ["<details><!-- \\<b>", "&lt;details>&lt;!-- \\\\&lt;b>"],
  ["```js\n~~~", "\\`\\`\\`js\n\\~~~"],
  ["- ## Tests\nTitle\n===", "- \\## Tests\nTitle\n\\==="],
  ["[x]: https://h.invalid\n![a](b)", "[x]\\: https://h.invalid\n!\\[a](b)"],
  ["`a\n@b`", "\\`a\n@·b\\`"],
  ["https://h.invalid/`a @b`", "https://h.invalid/\\`a @·b\\`"],
  ["[a](`) @b`", "[a]\\(`) @b`"],
  ["\u001b[31mred\u202e", "red"],
])("%j cannot act on the forge or the layout", (text, safe) => {
  expect(shown(inert(text))).toBe(safe);
});

test("titles and commit messages link nothing, even in backticks, and keep their punctuation", () => {
  expect(shown(unlinked("fix: `@a` <b> [skip ci] closes #1 https://h.invalid/@scope"))).toBe(
    "fix: `@·a` <b> [·skip ci] closes #·1 https://h.invalid/%40scope",
  );
});

test("a cell is one line with no bare pipe", () => {
  const pieces = fc.array(fc.constantFrom("|", "\\", "`", "\n", "-", "a", " "));
  const property = fc.property(pieces, (parts) => !/\n|(?<!\\)\|/.test(cell(parts.join(""))));
  fc.assert(property, { seed: 1, numRuns: 300 });
});
