import { shellQuote } from "../base/text.ts";
import type { Source } from "./project.ts";

/** The commands of one JavaScript package manager. */
export interface Manager {
  /** May bring the lock file up to date, which pnpm and Yarn refuse by default under CI=1. */
  install: string;
  run(script: string): string;
  /** Runs a script in each workspace that has it, whatever becomes of the others. */
  runInEach(script: string, folders: string[]): string[];
}

const npm: Manager = {
  install: "npm install --no-audit --no-fund",
  run: (script) => (script === "test" ? "npm test" : `npm run ${script}`),
  runInEach: (script) => [`npm run ${script} --workspaces --if-present`],
};

const pnpm: Manager = {
  install: "pnpm install --no-frozen-lockfile",
  run: (script) => `pnpm run ${script}`,
  runInEach: (script) => [`pnpm --recursive --no-bail run ${script}`],
};

const yarn: Manager = {
  install: "yarn install --non-interactive",
  run: (script) => `yarn run ${script}`,
  // Yarn's own commands for this stop at a workspace without the script, or need a plugin.
  runInEach: (script, folders) => folders.map((folder) => `cd ${shellQuote(folder)} && yarn run ${script}`),
};

const berry: Manager = { ...yarn, install: "YARN_ENABLE_IMMUTABLE_INSTALLS=false yarn install" };

const bun: Manager = {
  install: "bun install",
  run: (script) => `bun run ${script}`,
  runInEach: (script) => [`bun run --filter '*' ${script}`],
};

const LOCK_FILES = {
  "pnpm-lock.yaml": "pnpm",
  "yarn.lock": "yarn",
  "bun.lock": "bun",
  "bun.lockb": "bun",
  "package-lock.json": "npm",
  "pnpm-workspace.yaml": "pnpm",
  ".yarnrc.yml": "yarn",
};

/** `declared` is the manifest's `packageManager`, which wins over the lock files. */
export async function managerOf({ files, read }: Source, declared = ""): Promise<Manager> {
  const name = declared.split("@")[0] || Object.entries(LOCK_FILES).find(([file]) => files.includes(file))?.[1];
  if (name === "pnpm") return pnpm;
  if (name === "bun") return bun;
  if (name !== "yarn") return npm;
  if (declared) return declared.startsWith("yarn@1.") ? yarn : berry;
  return files.includes(".yarnrc.yml") || (await read("yarn.lock"))?.includes("\n__metadata:") ? berry : yarn;
}
