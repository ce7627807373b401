// The demo's project, and the replies of its scripted model.
import { call, type Script, submit } from "../testing/script.ts";

export const REQUEST = 'slugify drops accented letters: "Crème brûlée" becomes "cr-me-br-l-e"';

const suite = (name: string, ...cases: [string, string][]) => `import assert from "node:assert/strict";
import test from "node:test";
import { slugify } from "../src/slugify.js";

test("${name}", () => {
${cases.map(([title, slug]) => `  assert.equal(slugify("${title}"), "${slug}");`).join("\n")}
});
`;

export const FILES = {
  "package.json": `${JSON.stringify({ name: "slugs", type: "module", scripts: { test: "node --test" } }, null, 2)}\n`,
  "README.md": "# slugs\n\n`slugify(title)` turns a title into a part of a URL.\n",
  "CHANGELOG.md": "# Changelog\n\n## Unreleased\n",
  "src/slugify.js": `export function slugify(title) {
  return title
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, "-")
    .replace(/^-|-$/g, "");
}
`,
  "test/slugify.test.js": suite(
    "joins words and numbers with dashes",
    ["Hello, World!", "hello-world"],
    ["Top 10", "top-10"],
  ),
};

const edit = (path: string, old_string: string, new_string: string) => call("edit", { path, old_string, new_string });
const SOURCE = "src/slugify.js";
const LOWER = "    .toLowerCase()\n";

export const SCRIPT: Script = {
  plan: [
    {
      calls: [
        { name: "read", input: { path: SOURCE } },
        { name: "search", input: { pattern: "slugify" } },
      ],
    },
    submit({
      type: "bug",
      title: "Keep accented letters in slugs",
      summary: "slugify treats every letter outside a-z as a separator. Fold letters to their plain forms first.",
      files: [
        { path: SOURCE, lines: "2-5", change: "fold letters before splitting" },
        { path: "test/accents.test.js", change: "new tests" },
      ],
      acceptance: ['"Crème brûlée" becomes "creme-brulee"', "Plain titles keep their slugs"],
      out_of_scope: ["Scripts other than Latin"],
    }),
  ],
  "build-tests": [
    call("write", {
      path: "test/accents.test.js",
      content: suite("keeps accented letters", ["Crème brûlée", "creme-brulee"]),
    }),
    submit({ summary: "Added the reported title as a test." }),
  ],
  // This first attempt drops digits along with the accents, which an existing test catches.
  "build-code": [
    edit(SOURCE, LOWER, `${LOWER}    .normalize("NFD")\n    .replace(/[^a-z ]/g, "")\n`),
    submit({ summary: "Split letters from their accents, and dropped what is not a letter." }),
  ],
  fix: [
    edit(SOURCE, "/[^a-z ]/g", "/\\p{M}/gu"),
    call("shell", { command: "node --test" }),
    submit({ summary: "Digits were dropped too. Now only combining marks are." }),
    call("write", { path: "test/sharp-s.test.js", content: suite("spells out a sharp s", ["Straße", "strasse"]) }),
    edit(SOURCE, LOWER, `${LOWER}    .replaceAll("ß", "ss")\n`),
    submit({ summary: "Spelled out ß, which has no accent to remove, and added a test." }),
  ],
  review: [
    submit({
      summary: "Accents are handled, but not every Latin letter has one.",
      findings: [{ severity: "blocker", file: SOURCE, line: 4, description: '"Straße" still becomes "stra-e".' }],
    }),
    submit({
      summary: "The change does what the plan says, and the blocker is resolved.",
      findings: [
        { severity: "tech_debt", file: SOURCE, description: "Titles in other scripts still give an empty slug." },
      ],
    }),
  ],
  document: [
    edit(
      "CHANGELOG.md",
      "## Unreleased\n",
      "## Unreleased\n\n- Accented letters are kept in slugs, in their plain form.\n",
    ),
    submit({ summary: "Added a changelog entry." }),
  ],
};
