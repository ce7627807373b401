import path from "node:path";
import { codeRoot, packageRoot } from "./files.ts";
import { realPath, searchPath } from "./paths.ts";
import { shellQuote } from "./text.ts";

const compiled = codeRoot !== packageRoot;
const BIN = path.join(codeRoot, compiled ? "lib/cli/bin.js" : "lib/cli/bin.ts");

/** Whether this process is the installed `phasekit` command, and not a script under tsx. */
export function isInstalledCommand(): boolean {
  return compiled && realPath(process.argv[1] ?? "") === BIN;
}

/** What a person types to start this copy of phasekit. Where it is not installed, `npx phasekit` would fetch another's. */
export function ownCommand(): string {
  if (!compiled) return `npx tsx ${shellQuote(BIN)}`;
  if (realPath("node_modules/phasekit") === packageRoot) return "npx phasekit";
  // npx puts folders on PATH that the person's shell does not have.
  const folders = searchPath(process.env.PATH).filter((folder) => !folder.includes("node_modules"));
  const onPath = folders.some((folder) => realPath(path.join(folder, "phasekit")) === BIN);
  return onPath ? "phasekit" : `node ${shellQuote(BIN)}`;
}
