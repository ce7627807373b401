import { UsageError } from "../../base/errors.ts";
import { oneLine } from "../../base/text.ts";
import { parseYaml } from "../yaml.ts";

export interface FrontMatter {
  /** By their names in lower case with hyphens, however they were spelt. */
  fields: Record<string, unknown>;
  body: string;
}

const OPENING = /^\s*(?:<!--(?:(?!-->)[\s\S])*-->\s*)?---[ \t]*\n/;
const CLOSING = /^(?:---|\.\.\.)[ \t]*$/m;
const KEY = /^([A-Za-z][\w-]*)[ \t]*:(.*)$/s;
/** To YAML, "description: Mends issue #12" would end before the number. */
const NOT_A_COMMENT = /(?<=^description: )\p{L}.* #\S.*$(?!\n[ \t])/gmu;
const RESTRICTION = /\n\s*(?:allowed[-_ ]?tools\b|tools\s*:)/i;

/** Splits a Markdown file into its front matter, which it need not have, and its body. */
export function splitFrontMatter(text: string, file: string): FrontMatter {
  const opening = OPENING.exec(text);
  if (!opening) return { fields: {}, body: text.trim() };
  const rest = text.slice(opening[0].length);
  const closing = CLOSING.exec(rest);
  if (!closing) throw new UsageError(`${file}: the front matter never ends. Close it with a line of ---.`);
  const head = rest.slice(0, closing.index).replace(NOT_A_COMMENT, (text) => JSON.stringify(text));
  const fields: Record<string, unknown> = {};
  for (const [spelt, value] of entriesOf(head, file)) {
    const key = spelt
      .replace(/([a-z])([A-Z])/g, "$1-$2")
      .replace(/[_ ]/g, "-")
      .toLowerCase();
    if (Object.hasOwn(fields, key)) throw new UsageError(`${file}: the field "${spelt}" is given twice. Keep one.`);
    fields[key] = value;
  }
  return { fields, body: rest.slice(closing.index + closing[0].length).trim() };
}

/** Much front matter in use is not YAML (`description: Tags: and notes`), so what fails is read field by field. */
function entriesOf(head: string, file: string): [string, unknown][] {
  return (
    asMapping(head) ??
    head
      .split(/^(?=[A-Za-z][\w-]*[ \t]*:)/m)
      .filter((entry) => entry.replace(/^\s*#.*/gm, "").trim())
      .flatMap((entry) => asMapping(entry) ?? [asText(entry, file)])
  );
}

function asMapping(yaml: string): [string, unknown][] | undefined {
  try {
    const value = parseYaml(yaml, "") ?? {};
    return typeof value === "object" && !Array.isArray(value) ? Object.entries(value) : undefined;
  } catch {
    return undefined;
  }
}

function asText(entry: string, file: string): [string, string] {
  const [, key, value = ""] = KEY.exec(entry) ?? [];
  // A restriction that became part of another field's text would be lost without a word.
  const lost = RESTRICTION.exec(value);
  if (key && !lost) return [key, value.trim().replace(/\s*\n\s*/g, " ")];
  const line = oneLine(lost ? value.slice(lost.index) : entry, 60);
  throw new UsageError(`${file}: cannot read "${line}" in the front matter. Write "name: value", not indented.`);
}
