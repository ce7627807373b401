import path from "node:path";
import { UsageError } from "../base/errors.ts";
import { withoutUrlPasswords } from "../base/secrets.ts";
import type { Settings } from "./options.ts";

/** Throws unless the settings hold no secret, so that they can be kept where others read them. */
export function checkShareable(settings: Settings, where: string): void {
  if (settings.notify?.some((target) => target.includes("://"))) {
    throw new UsageError(
      `A webhook's URL is a secret, and would be stored in ${where}. Put it in a variable, and pass --notify env:NAME.`,
    );
  }
  for (const [name, value] of Object.entries(settings)) {
    const text = JSON.stringify(value ?? null);
    if (withoutUrlPasswords(text) === text && !/https?:\/\/[^\s/]+@/.test(text)) continue;
    throw new UsageError(
      `The option ${name} has a URL with a password, which would be stored in ${where}. Use a variable, or a named git remote.`,
    );
  }
}

/** Settings from elsewhere, less those that loosen this machine's confinement. `withheld` names their flags. */
export function confined({ passEnv, copy, ...settings }: Settings): { settings: Settings; withheld: string[] } {
  const withheld = [];
  if (passEnv?.length) withheld.push("--pass-env");
  if (copy?.length) withheld.push("--copy");
  if (settings.sandbox === "off") {
    withheld.push("--sandbox off");
    delete settings.sandbox;
  }
  return { settings, withheld };
}

/** The path of `file` from `root`, or nothing when it lies outside. A relative `file` starts at `root`. */
export function within(root: string, file: string): string | undefined {
  const relative = path.relative(root, path.resolve(root, file));
  return relative.split(path.sep)[0] === ".." ? undefined : relative || ".";
}
