import path from "node:path";
import { sourceOf } from "./report-files.ts";
import type { Aftermath } from "./runner.ts";

/** Go names packages and files by import path. This gives their full path, if they are in the project. */
export async function goPaths({ root, files }: Aftermath): Promise<(importPath: string) => string | undefined> {
  const manifests = (await files()).filter((file) => path.basename(file) === "go.mod");
  const modules = manifests.map((file) => ({
    name: /^module\s+"?([^\s"]+)/m.exec(sourceOf(path.join(root, file)))?.[1] ?? "",
    folder: path.join(root, path.dirname(file)),
  }));
  modules.sort((a, b) => b.name.length - a.name.length || a.folder.length - b.folder.length);
  return (importPath) => {
    const owner = modules.find(({ name }) => `${importPath}/`.startsWith(`${name}/`));
    return owner && path.join(owner.folder, importPath.slice(owner.name.length));
  };
}
