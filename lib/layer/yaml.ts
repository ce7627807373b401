import { CST, Lexer, Parser, parse } from "yaml";
import { messageOf, UsageError } from "../base/errors.ts";

const MAX_CHARS = 100_000;
const MAX_DEPTH = 50;
const MAX_ALIASES = 100;

/** The one way to parse YAML that people write. */
export function parseYaml(text: string, file: string): unknown {
  const refuse = (problem: string) => new UsageError(`${file} ${problem}`);
  if (text.length > MAX_CHARS) throw refuse(`is over the limit of ${MAX_CHARS} characters of YAML. Shorten it.`);
  if (isTooDeep(text)) throw refuse(`is nested past the limit of ${MAX_DEPTH} levels. Flatten it.`);
  try {
    const value: unknown = parse(text, { maxAliasCount: MAX_ALIASES, merge: true, logLevel: "error" });
    // Throws for an alias inside its own anchor, which would send whatever walks the value round for ever.
    JSON.stringify(value);
    return value;
  } catch (error) {
    const message = messageOf(error);
    if (/^Excessive alias|^Converting circular/.test(message)) {
      throw refuse(`has aliases that expand past the limit of ${MAX_ALIASES}. Write the values out.`);
    }
    throw refuse(`is not valid YAML: ${message}`);
  }
}

/** Stops at the first level too many, before the recursive part of the parser can run out of stack. */
function isTooDeep(text: string): boolean {
  const parser = new Parser();
  for (const token of new Lexer().lex(text)) {
    Array.from(parser.next(token));
    if (parser.stack.filter(CST.isCollection).length > MAX_DEPTH) return true;
  }
  return false;
}
