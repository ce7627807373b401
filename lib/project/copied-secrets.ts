import path from "node:path";
import fs from "fs-extra";
import { decodeText } from "../base/files.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Repository } from "../workspace/repository.ts";
import { filesToCopy } from "./copy.ts";

/** Only files of settings are read. In source code, `password = form.password` holds no secret. */
const SETTINGS = /(^|[._-])(env|envrc|vars)([._-]|$)|\.(ini|cfg|conf|properties|toml|ya?ml|json|npmrc)$|^credentials$/i;
const MAX_BYTES = 100_000;
/** `NAME=value`, `name: value` or `"name": "value"`. A quoted value may take several lines. */
const SETTING = /([\w.-]{1,100})["']?[ \t]*[=:][ \t]*(?:"((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s{[].*?)(?=[ \t]+#|$))/gm;

/** Teaches `secrets` the values in the files that `--copy` names, as tests may print them and agents can read them. */
export async function learnCopiedSecrets(repository: Repository, patterns: readonly string[], secrets: Secrets) {
  for (const pattern of patterns) {
    for (const name of (await filesToCopy(repository, pattern)).filter(isSettings)) {
      const file = path.join(repository.root, name);
      if (fs.statSync(file).size <= MAX_BYTES) learn(decodeText(fs.readFileSync(file)), secrets);
    }
  }
}

function isSettings(file: string): boolean {
  return SETTINGS.test(path.basename(file)) && !file.split("/").includes("node_modules");
}

function learn(text: string, secrets: Secrets): void {
  for (const [, name = "", double, single, bare] of text.matchAll(SETTING)) {
    const value = double?.replaceAll("\\n", "\n").replace(/\\(["\\])/g, "$1") ?? single ?? bare ?? "";
    // In data, a field that is just called `key` is rarely a credential.
    if (name !== "key") secrets.addVariable(name.replace(/(?<=[a-z])(?=[A-Z])|[.-]/g, "_"), value);
  }
}
