// One whole run for each real runner. `node --test` is the runner of every other whole run.
import { testWhere } from "../../support/scratch.ts";
import { done, planned, shell, write } from "../../support/shop.ts";
import { arrange } from "../../support/world.ts";
import { WITH_RUNNERS } from "../suite.ts";

const javascript = (command, settings = {}) => ({
  probe: "true",
  files: { "package.json": JSON.stringify({ scripts: { test: command }, ...settings }) },
  source: (fee) => ["fee.js", `exports.fee = (total) => ${fee ? "total >= 50 ? 0 : 5" : "5"};\n`],
  spec: (name, total, fee) => [
    `test/${name}.test.js`,
    `it("${name}", () => require("node:assert").equal(require("../fee.js").fee(${total}), ${fee}));\n`,
  ],
});

const PROJECTS = {
  jest: javascript("jest -i", { jest: { transform: {} } }),
  vitest: javascript("vitest --globals --no-isolate --no-file-parallelism"),
  mocha: javascript("mocha"),
  pytest: {
    probe: "/usr/bin/python3 -m pytest --version",
    env: { PATH: `/usr/bin:${process.env.PATH}` },
    files: { "pytest.ini": "[pytest]\n" },
    source: (fee) => ["fee.py", `def fee(total):\n    return ${fee ? "0 if total >= 50 else 5" : "5"}\n`],
    spec: (name, total, fee) => [
      `test_${name}.py`,
      `from fee import fee\ndef test_${name}():\n    assert fee(${total}) == ${fee}\n`,
    ],
  },
  "go test": {
    probe: "go version",
    files: { "go.mod": "module shop\n\ngo 1.19\n" },
    source: (fee) => [
      "fee.go",
      `package shop\nfunc Fee(total int) int { ${fee ? "if total >= 50 { return 0 }; " : ""}return 5 }\n`,
    ],
    spec: (name, total, fee) => [
      `${name}_test.go`,
      `package shop\nimport "testing"\nfunc Test_${name}(t *testing.T) { if Fee(${total}) != ${fee} { t.Fail() } }\n`,
    ],
  },
  "cargo test": {
    probe: "cargo --version",
    // What an agent's own run leaves behind is not delivered either.
    habit: [shell("cargo check")],
    files: {
      "Cargo.toml":
        '[package]\nname = "shop"\nversion = "0.1.0"\nedition = "2021"\n[lib]\ntest = false\ndoctest = false\n',
    },
    source: (fee) => ["src/lib.rs", `pub fn fee(total: i32) -> i32 { if total >= 50 { ${fee ? 0 : 5} } else { 5 } }\n`],
    spec: (name, total, fee) => [
      `tests/${name}.rs`,
      `#[test]\nfn ${name}() { assert_eq!(shop::fee(${total}), ${fee}); }\n`,
    ],
  },
};

for (const [runner, { probe, env, files, source, spec, habit = [] }] of Object.entries(PROJECTS)) {
  testWhere(probe)(`a project tested by ${runner} gets its change and nothing else, with no options`, async () => {
    const [code, added] = [source(true), spec("large_orders", 80, 0)];
    const t = await arrange({
      project: { ...files, ...Object.fromEntries([source(false), spec("small_orders", 10, 5)]) },
      env: { ...WITH_RUNNERS, ...env },
      script: {
        plan: [planned({ files: [code, added].map(([path]) => ({ path, change: "free shipping" })) })],
        "build-tests": [write(...added), done()],
        "build-code": [write(...code), ...habit, done()],
      },
    });
    const result = await t.run();
    expect(result).toEnd("succeeded");
    expect(t.changed(result)).toEqual([code[0], added[0]].sort());
    expect(t.model.of("fix")).toEqual([]);
    expect(t.record(result, "artifacts/test.md")).toContain("2 tests passed");
  });
}
