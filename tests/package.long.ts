import fs from "node:fs";
import path from "node:path";
import { execa } from "execa";
import * as phasekit from "phasekit";
import * as testing from "phasekit/testing";
import { put, scratch } from "./support/scratch.ts";
import { REQUEST, RIGHT, SOURCE } from "./support/shop.ts";
import { arrange, ROOT } from "./support/world.ts";

test("the public API is what has been promised", () => {
  const phases =
    "approve build comment deploy document escalate fix gate intent monitor plan review rewind skill split stack test";
  expect(Object.keys(phasekit).sort()).toEqual(`Fault UsageError agent batch workflow z ${phases}`.split(" ").sort());
  expect(Object.keys(testing).sort()).toEqual(["call", "scriptedModel", "submit"]);
});

test("from the tarball, the command runs, and a forked script runs and type-checks in ESM and CommonJS projects", async () => {
  const t = await arrange();
  const inScratch = (cwd) => execa({ cwd, env: t.env, extendEnv: false, all: true });
  // Packed from a copy, so that this checkout's dist/ stays as it is.
  const copy = scratch();
  const skipped = ["node_modules", "dist", "tests", ".git"].map((name) => path.join(ROOT, name));
  fs.cpSync(ROOT, copy, { recursive: true, filter: (file) => !skipped.includes(file) });
  fs.symlinkSync(`${ROOT}node_modules`, `${copy}/node_modules`);
  await inScratch(copy)`npm pack`;

  // As npm would install it, but with no registry: only the declared dependencies are within reach.
  const modules = `${t.root}/node_modules`;
  const { version, dependencies } = JSON.parse(fs.readFileSync(`${ROOT}package.json`, "utf8"));
  for (const name of [...Object.keys(dependencies), "@types/node"]) {
    fs.mkdirSync(path.dirname(`${modules}/${name}`), { recursive: true });
    fs.symlinkSync(`${ROOT}node_modules/${name}`, `${modules}/${name}`);
  }
  await inScratch(modules)`tar xf ${copy}/phasekit-${version}.tgz`;
  fs.renameSync(`${modules}/package`, `${modules}/phasekit`);
  const bin = `${modules}/phasekit/dist/lib/cli/bin.js`;
  t.env.TMPDIR = scratch();
  expect(JSON.parse((await inScratch(t.root)`node ${bin} demo --json`).stdout)).toEnd("succeeded");

  for (const type of ["module", "commonjs"]) {
    const project = `${t.root}/${type}`;
    put(project, {
      "package.json": JSON.stringify({ type }),
      "sdlc.ts": fs.readFileSync(`${modules}/phasekit/workflows/sdlc.ts`),
    });
    const { stdout } = await inScratch(
      project,
    )`node ${modules}/tsx/dist/cli.mjs sdlc.ts ${REQUEST} --repo ${t.repo} --json`;
    const result = JSON.parse(stdout);
    expect(result).toEnd("succeeded");
    expect(t.delivered(result, SOURCE)).toBe(RIGHT);
  }
  put(t.root, {
    "commonjs/use.ts":
      'import { plan, type Run } from "phasekit";\nexport const title = async (run: Run): Promise<string> => (await plan(run)).title;\n',
  });
  await inScratch(
    t.root,
  )`${ROOT}node_modules/.bin/tsc --noEmit --strict --module nodenext --types node module/sdlc.ts commonjs/use.ts`;

  // Where phasekit is not installed, the command lends the script its own copy.
  const script = 'import { workflow } from "phasekit";\nexport default workflow(import.meta, async () => {});\n';
  const bare = scratch({ "own.ts": script, "own.mts": script });
  for (const file of ["own.ts", "own.mts"]) {
    const { stdout } = await inScratch(bare)`node ${bin} run ${file} ${REQUEST} --repo ${t.repo} --json`;
    expect(JSON.parse(stdout)).toEnd("succeeded");
  }
});
