import fc from "fast-check";
import { inOrder, Split, writableBy } from "../../lib/artifacts/tasks.ts";
import { matcher } from "../../lib/project/paths.ts";

const task = (id, paths = [`src/${id}`], needs = []) => ({ id, title: id, paths, needs });
const parse = (...tasks) => Split.safeParse({ summary: "", tasks });

test.each([
  ["a task that needs itself", [task("a", ["a"], ["a"])], "cycle"],
  ["a long cycle", [task("a", ["a"], ["c"]), task("b", ["b"], ["a"]), task("c", ["c"], ["b"])], "cycle"],
  ["an unknown need", [task("a", ["a"], ["z"])], "no such task"],
  ["an id used twice", [task("a", ["x"]), task("a", ["y"])], "Two tasks"],
  ["a file in another's folder", [task("a", ["src/**"]), task("b", ["./src/b.js"])], "overlap in src/b.js"],
  ["paths that differ in case", [task("a", ["README.md"]), task("b", ["readme.md"])], "overlap"],
  ["siblings that share a path", [task("a"), task("b", ["x"], ["a"]), task("c", ["x/"], ["a"])], "overlap"],
  ...["src/*.js", "../x", "src/../../x", "/etc", ".", "./", "**", ""].map((owned) => [
    `the path "${owned}"`,
    [task("a", [owned])],
    "inside the project",
  ]),
])("refuses %s", (_, tasks, message) => {
  expect(parse(...tasks).error.message).toContain(message);
});

test("lets tasks share a path when one builds on the other, however indirectly", () => {
  expect(parse(task("a", ["src"]), task("b", ["src2"], ["a"]), task("c", ["src/c.js"], ["b"])).success).toBe(true);
});

test("a task can write its own paths, taken literally, and nothing beside them", () => {
  const [parsed] = parse(task("a", ["app/[id]/(shop)/", "!a+{b,c}.js"])).data.tasks;
  const files = ["app/[id]/(shop)/page.tsx", "!a+{b,c}.js", "app/i/shop/page.tsx", "app/[id]/(shop)s", "a+b.js"];
  expect(files.filter(matcher(writableBy(parsed)))).toEqual(files.slice(0, 2));
});

test("orders every task after what it needs", () => {
  const edges = fc.array(fc.tuple(fc.nat(7), fc.nat(7)));
  const property = fc.property(edges, fc.shuffledSubarray([0, 1, 2, 3, 4, 5, 6, 7], { minLength: 8 }), (pairs, ids) => {
    const needsOf = (id) => pairs.filter(([from, to]) => from === id && to < from).map(([, to]) => `t${to}`);
    const ordered = inOrder(parse(...ids.map((id) => task(`t${id}`, undefined, needsOf(id)))).data.tasks);
    return ordered.every(({ needs }, at) => needs.every((need) => ordered.findIndex(({ id }) => id === need) < at));
  });
  fc.assert(property, { seed: 1 });
});
