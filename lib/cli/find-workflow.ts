import path from "node:path";
import { pathToFileURL } from "node:url";
import fs from "fs-extra";
import { codeOf, explain, fieldOf, messageOf, UsageError } from "../base/errors.ts";
import { codeRoot, packageRoot } from "../base/files.ts";
import { didYouMean } from "../base/text.ts";
import type { Workflow } from "./workflow.ts";

const BUILT_IN = path.join(codeRoot, "workflows");
const SCRIPT = /(?<!\.d)\.[cm]?[jt]s$/;

/** The workflow scripts by name. Those in the layer's `workflows/` win over the built-in ones. */
export function listWorkflows(layerDir: string): Map<string, string> {
  const scriptsIn = (dir: string) =>
    (fs.existsSync(dir) ? fs.readdirSync(dir) : []).flatMap((file) =>
      SCRIPT.test(file) ? [[file.replace(SCRIPT, ""), path.join(dir, file)] as const] : [],
    );
  return new Map([...scriptsIn(BUILT_IN), ...scriptsIn(path.join(layerDir, "workflows"))]);
}

/** `name` is a workflow's name or a script's path. */
export async function loadWorkflow(name: string, layerDir: string): Promise<Workflow> {
  const known = listWorkflows(layerDir);
  const file = SCRIPT.test(name) ? path.resolve(name) : known.get(name);
  if (!file || !fs.existsSync(file))
    throw new UsageError(`There is no workflow "${name}".${didYouMean(name, known.keys())}`);
  if (codeRoot !== packageRoot && path.dirname(file) !== BUILT_IN) await (await import("./script-loader.ts")).ready;
  const loaded = await import(pathToFileURL(file).href).catch((error: unknown) => {
    throw new UsageError(`Cannot load ${file}: ${isLoadError(error) ? messageOf(error) : explain(error)}`);
  });
  const exported = fieldOf(loaded, "default");
  // In a CommonJS project the script's exports are themselves the default export.
  const found = fieldOf(exported, "default") ?? exported;
  if (typeof found === "function" && "main" in found) return found as Workflow;
  throw new UsageError(`${file} is not a workflow. Its default export must be the result of workflow().`);
}

/** The stack of these is the loader's, and tells the script's author nothing. */
function isLoadError(error: unknown): boolean {
  return /MODULE_NOT_FOUND/.test(String(codeOf(error))) || fieldOf(error, "name") === "TransformError";
}
