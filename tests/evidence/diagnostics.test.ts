import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { newDiagnostics } from "../../lib/evidence/diagnostics.ts";
import { scratch } from "../support/scratch.ts";

/** Returns a function that gives what a real tool finds new in a change to `base`. */
function judging([tool, ...args], base) {
  const program = fileURLToPath(new URL(`../../node_modules/.bin/${tool}`, import.meta.url));
  const outputOn = (files) => {
    const env = { PATH: process.env.PATH, CI: "1", NO_COLOR: "1" };
    const { stdout, stderr } = spawnSync(program, args, { cwd: scratch(files), env, encoding: "utf8" });
    return stdout + stderr;
  };
  const before = outputOn(base);
  return (change) => newDiagnostics(before, outputOn({ ...base, ...change }), Object.keys(change)).fresh;
}

test("Biome's new errors count, with a line or without, and its warnings and moved errors do not", () => {
  const fresh = judging(["biome", "check"], { "a.js": "debugger;\n" });
  expect(fresh({ "a.js": 'const unused = "b.js:3";\ndebugger;\n' })).toEqual([]);
  expect(fresh({ "b.js": "debugger;\n", "c.js": "export const   c = 1" }).sort()).toEqual([
    expect.stringMatching(/^b\.js:1:1 .*noDebugger/),
    expect.stringMatching(/^c\.js format/),
  ]);
});

test("where Biome lists only its first errors, a hidden new one counts and an uncovered old one does not", () => {
  const fresh = judging(["biome", "lint"], { "a.js": "debugger;\n".repeat(20), "b.js": "debugger;\n".repeat(20) });
  expect(fresh({ "z.js": "debugger;\n" })[0]).toBe("41 errors, where the base has 40");
  // Whichever file the base listed, one of these uncovers the other.
  expect(fresh({ "a.js": "", "b.js": "debugger;\n".repeat(20) })).toEqual([]);
  expect(fresh({ "a.js": "debugger;\n".repeat(20), "b.js": "" })).toEqual([]);
});

test("tsc's new errors count, and its moved ones do not", () => {
  const wrong = 'export const a: number = "1";\n';
  const fresh = judging(["tsc", "--noEmit", "--lib", "es5", "a.ts"], { "a.ts": wrong });
  expect(fresh({ "a.ts": `export const b: string = 2;\n${wrong}` })).toEqual([
    expect.stringMatching(/^a\.ts\(1,14\): error TS2322/),
  ]);
});
