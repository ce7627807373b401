import Module, { register } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { codeRoot, packageRoot } from "../base/files.ts";

const MANIFEST = pathToFileURL(path.join(packageRoot, "package.json")).href;
const COMPILED = `${pathToFileURL(codeRoot).href}/`;
/** A package can import itself by its name. Compiled code goes past tsx, which would spend 60 MB on rewriting it. */
const HOOKS = `import { readFileSync } from "node:fs";
export const resolve = (name, context, next) =>
  next(name, name.split("/")[0] === "phasekit" ? { ...context, parentURL: ${JSON.stringify(MANIFEST)} } : context);
export const load = (url, context, next) =>
  url.startsWith(${JSON.stringify(COMPILED)})
    ? { format: "module", source: readFileSync(new URL(url)), shortCircuit: true }
    : next(url, context);`;
const REQUIRED = new Map([
  ["phasekit", "lib/require/index"],
  ["phasekit/testing", "lib/require/testing"],
]);

/**
 * Lets the compiled command load a person's script: TypeScript works, and `phasekit` is this copy.
 * So a project need not install it, and one process never holds two copies that do not know each other's errors.
 */
export const ready: Promise<void> = prepare();

async function prepare(): Promise<void> {
  (await import("tsx/esm/api")).register();
  (await import("tsx/cjs/api")).register();
  register(`data:text/javascript,${encodeURIComponent(HOOKS)}`);
  // Node 20 has no public hook for require().
  const resolve = Reflect.get(Module, "_resolveFilename");
  Reflect.set(Module, "_resolveFilename", (name: string, ...rest: unknown[]) => {
    const own = REQUIRED.get(name);
    return own ? path.join(packageRoot, own) : resolve.call(Module, name, ...rest);
  });
}
