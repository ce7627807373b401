import fc from "fast-check";
import { Layer } from "../../lib/layer/layer.ts";
import { Template } from "../../lib/layer/template.ts";
import { parseYaml } from "../../lib/layer/yaml.ts";
import { scratch } from "../support/scratch.ts";

const render = (text, values = {}) => new Template(text, "p.md").render(values);

describe("a template", () => {
  test("puts each value in exactly as written, and never scans it", () => {
    const tricky = [
      "{{cart.total}}",
      "${b}",
      "{{#if",
      "a < b && c",
      "$(touch x)",
      "!`id`",
      "<!-- c -->",
      "$&",
      "\\",
      "\n",
    ];
    const value = fc.oneof(
      fc.nat(),
      fc.array(fc.constantFrom(...tricky)).map((parts) => parts.join("")),
    );
    const tags = ["{{a}}", "${a}", "${ o.a }", "{{{a}}}", "{{#each l}}{{this}}{{/each}}", "{{#with o}}${a}{{/with}}"];
    const pieces = fc.array(fc.constantFrom(...tags, " text ", "$ ", "\\${a}"));
    const property = fc.property(pieces, value, (parts, a) => {
      const expected = parts.map((part) => (tags.includes(part) ? a : part.replace("\\", ""))).join("");
      expect(render(`<${parts.join("")}>`, { a, b: "no", o: { a }, l: [a] })).toBe(`<${expected}>`);
    });
    fc.assert(property, { seed: 1, numRuns: 150 });
  });

  test.each([
    ["{{n}}{{n}}", "11"],
    ["{{log}}", "a variable"],
    ["[{{missing}}{{missing.field}}]", "[]"],
    ["{{#each list}}{{this}}{{/each}}", '{\n  "x": 1\n}'],
    ["{{plan}}: {{plan.title}}", "# Plan: T"],
    ["{{#if plan.waiver}}{{plan.waiver.reason}}{{else}}none{{/if}}", "none"],
    ["a\n<!-- {{nothing}}\n-->\n{{#if n}}\nb\n{{/if}}\n\\{{c}}", "a\nb\n{{c}}"],
  ])("renders %j", (text, expected) => {
    const values = { n: 1, log: "a variable", list: [{ x: 1 }], plan: { title: "T", toString: () => "# Plan" } };
    expect(render(text, values)).toBe(expected);
  });

  test("names the file, the line and the nearest name of what it does not know", () => {
    const known = new Map([["plan", ["title"]]]);
    const checking = (text) => () => new Template(text, "p.md").check(known);
    expect(checking("<!--\n-->\n${plan}\n${plam}")).toThrow('p.md:4: unknown variable "plam". Did you mean "plan"?');
    expect(checking("\n{{#if plan.titel}}{{/if}}")).toThrow(
      'p.md:2: "plan" has no field "titel". Did you mean "title"?',
    );
    expect(checking("{{#eahc plan}}{{/eahc}}")).toThrow('unknown helper "eahc". Did you mean "each"?');
    expect(checking("{{> part}}")).toThrow(/partials/);
    expect(checking("{{#if plan}}")).toThrow(/p.md is not a valid template/);
    expect(() => render("{{#each l}}\n{{y}}{{/each}}", { l: [{}] })).toThrow('p.md:2: there is no "y"');
    expect(() => render("{{o.constructor}}", { o: {} })).toThrow('no field "constructor"');
  });

  test("is refused past its limits", () => {
    const nested = (depth) => `${"{{#if a}}".repeat(depth)}x${"{{/if}}".repeat(depth)}`;
    expect(render(nested(40), { a: 1 })).toBe("x");
    expect(() => render(nested(60))).toThrow(/limit of 50 levels/);
    expect(() => render("x".repeat(200_001))).toThrow(/limit of 200000 characters/);
    expect(() => render("${a}".repeat(2001))).toThrow(/2000 tags/);
  });
});

test("YAML is refused past its limits on size, nesting and aliases", () => {
  const parsing = (text) => () => parseYaml(text, "g.yaml");
  const nested = (depth) => `${"[".repeat(depth)}1${"]".repeat(depth)}`;
  const bomb = [..."bcdefghi"].map((name, at) => `${name}: &${name} [${`*${"abcdefgh"[at]},`.repeat(9)}]`);
  expect(parseYaml("a: &a { x: 1 }\nb: { <<: *a }", "g.yaml")).toEqual({ a: { x: 1 }, b: { x: 1 } });
  expect(parsing(nested(50))).not.toThrow();
  for (const deep of [nested(51), nested(40_000), "- ".repeat(40_000)]) expect(parsing(deep)).toThrow(/50 levels/);
  expect(parsing(["a: &a [1]", ...bomb].join("\n"))).toThrow(/aliases/);
  expect(parsing("&a [*a]")).toThrow(/aliases/);
  expect(parsing("#".repeat(100_001))).toThrow(/limit of 100000 characters/);
  expect(parsing("a: 1\na: 2")).toThrow(/g.yaml is not valid YAML.*line 2/);
});

test("a project's files replace built-in ones by name, however they were saved", () => {
  const root = scratch({ "agentic-layer/prompts/review.MD": Buffer.from("\ufeffOurs\r\n", "utf16le") });
  const layer = new Layer(root);
  expect(layer.get("prompts", "review")).toMatchObject({ text: "Ours\n", builtIn: false });
  expect(layer.get("prompts", "fix").builtIn).toBe(true);
  expect(() => layer.get("prompts", "reveiw")).toThrow('Did you mean "review"?');
  expect(() => new Layer(root, scratch({ "gates/a.yml": "", "gates/a.yaml": "" }))).toThrow(/have one name/);
  expect(() => new Layer(root, `${root}/none`)).toThrow(/Check --layer/);
});
