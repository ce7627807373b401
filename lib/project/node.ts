import { z } from "zod";
import type { Ecosystem, Source } from "./project.ts";

const Manifest = z.looseObject({ scripts: z.record(z.string(), z.string()).default({}) });

async function manifestOf(source: Source) {
  try {
    return Manifest.parse(JSON.parse((await source.read("package.json")) ?? ""));
  } catch {
    return undefined;
  }
}

export const node: Ecosystem = {
  async detect(source) {
    const manifest = await manifestOf(source);
    if (!manifest) return undefined;
    const script = (...names: string[]) =>
      names.filter((name) => manifest.scripts[name]).map((name) => `npm run ${name}`)[0];
    const needsInstall = Object.keys(manifest).some((key) => /dependencies$|^workspaces$/i.test(key));
    const install = source.files.includes("package-lock.json") ? "npm install" : "npm install --no-package-lock";
    return {
      type: "node",
      language: source.files.includes("tsconfig.json") ? "TypeScript" : "JavaScript",
      setup: needsInstall ? `${install} --no-audit --no-fund` : undefined,
      tests: manifest.scripts.test && !manifest.scripts.test.includes("no test specified") ? ["npm test"] : [],
      lint: script("lint"),
      typecheck: script("typecheck", "type-check"),
    };
  },

  async expand(command, source) {
    const scripts = (await manifestOf(source))?.scripts ?? {};
    const reached = new Set([command]);
    for (const text of reached) {
      for (const [, name = ""] of text.matchAll(/\b(?:npm|pnpm|yarn|bun)\s+(?:run\s+)?([\w:.-]+)/g)) {
        for (const script of [`pre${name}`, name, `post${name}`]) if (scripts[script]) reached.add(scripts[script]);
      }
    }
    return [...reached].join("\n");
  },
};
