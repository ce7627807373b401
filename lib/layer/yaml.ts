import { parse } from "yaml";
import { messageOf, UsageError } from "../base/errors.ts";

/** The one way to parse YAML that people write. */
export function parseYaml(text: string, file: string): unknown {
  try {
    return parse(text, { maxAliasCount: 100, logLevel: "error" });
  } catch (error) {
    throw new UsageError(`${file} is not valid YAML: ${messageOf(error)}`);
  }
}
