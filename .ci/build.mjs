// Builds dist/. The libraries that every run loads are bundled in: as hundreds of small files they take most of the start.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { build } from "esbuild";

const BUNDLED = [
  "@anthropic-ai/sdk",
  "@pydantic/genai-prices",
  "commander",
  "execa",
  "fs-extra",
  "handlebars",
  "openai",
  "picomatch",
  "yaml",
  "zod",
];
const { dependencies, peerDependencies } = JSON.parse(fs.readFileSync("package.json", "utf8"));

fs.rmSync("dist", { recursive: true, force: true });
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--emitDeclarationOnly"], { stdio: "inherit" });
await build({ entryPoints: ["workflows/*.ts"], outdir: "dist/workflows", format: "esm", target: "node20" });
const { metafile } = await build({
  entryPoints: ["lib/index.ts", "lib/testing.ts", "lib/cli/bin.ts", "lib/cli/commands/*.ts"],
  outbase: ".",
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  external: Object.keys({ ...dependencies, ...peerDependencies }).filter((name) => !BUNDLED.includes(name)),
  // Bundled CommonJS code needs a require() for Node's own modules.
  banner: {
    js: 'import { createRequire as bundleRequire } from "node:module"; const require = bundleRequire(import.meta.url);',
  },
  ...{
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    metafile: true,
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 200,
  },
});

const folders = new Set(
  Object.keys(metafile.inputs).flatMap((file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
);
const licences = [...folders].map((folder) => {
  const { name, version, license } = JSON.parse(fs.readFileSync(`${folder}/package.json`, "utf8"));
  const file = fs.readdirSync(folder).find((candidate) => /^licen[cs]e/i.test(candidate));
  return `${name} ${version}\n\n${file ? fs.readFileSync(`${folder}/${file}`, "utf8") : license}`;
});
fs.writeFileSync("dist/BUNDLED-LICENSES.txt", licences.join("\n\n--------\n\n"));
