import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import * as phasekit from "phasekit";
import { afterTest, put } from "./support/scratch.ts";
import { arrange, ROOT } from "./support/world.ts";

const PAGES = [
  "README.md",
  ...fs.readdirSync(`${ROOT}docs`).flatMap((file) => (file.endsWith(".md") ? `docs/${file}` : [])),
];
const textOf = (page) => fs.readFileSync(path.join(ROOT, page), "utf8");
const examplesOf = (page) => [...textOf(page).matchAll(/^```ts\n([\s\S]*?)^```/gm)].map(([, code]) => code);
const proseOf = (page) => textOf(page).replace(/^```[\s\S]*?^```/gm, "");

/** A folder inside the package, where "phasekit" and Node's types resolve. */
function nearby(files) {
  const dir = fs.mkdtempSync(`${ROOT}tests/fixtures/tmp-`);
  afterTest(() => fs.rmSync(dir, { recursive: true }));
  put(dir, files);
  return dir;
}

test("every TypeScript example compiles", async () => {
  const preamble = `import { ${Object.keys(phasekit)}, type Run } from "phasekit";\ndeclare const run: Run;\n`;
  const files = PAGES.flatMap((page) =>
    examplesOf(page).map((code, index) => [
      `${path.parse(page).name}-${index + 1}.ts`,
      /^import /m.test(code) ? code : preamble + code,
    ]),
  );
  const tsconfig = {
    extends: `${ROOT}tsconfig.json`,
    include: ["*.ts"],
    compilerOptions: { noEmit: true, declaration: false },
  };
  const dir = nearby({ ...Object.fromEntries(files), "tsconfig.json": JSON.stringify(tsconfig) });
  const { stdout, exitCode } = await execa("node_modules/.bin/tsc", ["-p", dir], { cwd: ROOT, reject: false });
  expect([stdout, exitCode]).toEqual(["", 0]);
  expect(files.length).toBeGreaterThan(10);
});

test("the example of a test passes", async () => {
  const t = await arrange();
  const dir = nearby({
    "example.ts": examplesOf("docs/testing.md")[0].replace('repo: "."', `repo: ${JSON.stringify(t.repo)}`),
  });
  const { exitCode, stderr } = await t.spawn(`${dir}/example.ts`, [], { env: { ...t.env, TMPDIR: t.root } });
  expect([stderr, exitCode]).toEqual(["", 0]);
});

test("the README shows the workflow as it is, and lists every page", () => {
  expect(textOf("workflows/sdlc.ts")).toContain(examplesOf("README.md")[0]);
  for (const page of PAGES.slice(1)) expect(textOf("README.md")).toContain(`(${page})`);
});

test("every link between pages leads somewhere", () => {
  const anchorsOf = (page) =>
    [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [
      ...proseOf(page)
        .replace(/`[^`\n]*`/g, "")
        .matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g),
    ].flatMap(([link, file, anchor]) => {
      const target = file ? path.join(path.dirname(page), file) : page;
      return fs.existsSync(path.join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
