// The project that most tests work on, and the replies of a model that mends it at the first try.
import { call, submit } from "phasekit/testing";

export const REQUEST = "Shipping is charged on large orders";

export const source = (rule) => `export const shipping = (total) => ${rule};\n`;
export const suite = (name, body) => `import assert from "node:assert/strict";
import test from "node:test";
import { shipping } from "../src/shipping.js";

test(${JSON.stringify(name)}, () => {
  ${body}
});
`;

export const SOURCE = "src/shipping.js";
export const RIGHT = source("(total >= 50 ? 0 : 5)");
/** Passes the new test, and breaks the old one. */
export const WRONG = source("0");
export const NEW_TEST = suite("ships large orders free", "assert.equal(shipping(80), 0);");

export const SHOP = {
  "package.json": `${JSON.stringify({ name: "shop", type: "module", scripts: { test: "node --test" } }, null, 2)}\n`,
  ".gitignore": "node_modules/\n.cache/\n",
  "README.md": "# shop\n",
  [SOURCE]: source("5"),
  "test/shipping.test.js": suite("charges for small orders", "assert.equal(shipping(10), 5);"),
};

export const write = (path, content) => call("write", { path, content });
export const edit = (path, old_string, new_string) => call("edit", { path, old_string, new_string });
export const shell = (command) => call("shell", { command });
export const done = (summary = "Done.", more = {}) => submit({ summary, ...more });
export const verdict = (...findings) => done("Read the change.", { findings });
export const coded = (content = RIGHT) => [write(SOURCE, content), done("Added a threshold.")];
export const planned = (more = {}) =>
  done("Waive shipping from 50 up.", {
    type: "bug",
    title: "Ship large orders free",
    files: [
      { path: SOURCE, change: "add a threshold" },
      { path: "test/free.test.js", change: "new test" },
    ],
    acceptance: ["An order of 80 ships free"],
    ...more,
  });

export const HAPPY = {
  plan: [call("read", { path: SOURCE }), planned()],
  "build-tests": [write("test/free.test.js", NEW_TEST), done("Added a test.")],
  "build-code": coded(),
  fix: [done("Found nothing to change.")],
  review: [verdict()],
  document: [done("No docs are affected.")],
};
