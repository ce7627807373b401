import { paragraphs } from "../../base/text.ts";
import { Template } from "../template.ts";
import type { Arguments } from "./arguments.ts";

/** A stretch of a skill's body. `code` is a fenced block or a code span, and `command` was marked with `!`. */
export interface Piece {
  kind: "prose" | "code" | "command";
  text: string;
}

const FENCE = /^[\s>]*(?:[-*+] |\d+\. )?(`{3,}(?!.*`)|~{3,})/;
const INLINE = /<!--[\s\S]*?-->|(?<![\w\\])!`(?<command>[^`\n]+)`|(?<!`)(?<ticks>`+)(?!`).+?(?<!`)\k<ticks>(?!`)/g;

/** Splits a body before anything is put into it, so that only the file's own text can be a command. Comments are dropped. */
export function piecesOf(body: string): Piece[] {
  const pieces: Piece[] = [];
  let prose = "";
  let fence: string | undefined;
  for (const line of body.split(/^/m)) {
    const mark = FENCE.exec(line)?.[1];
    if (!fence && !mark) {
      prose += line;
      continue;
    }
    pieces.push(...inlinePieces(prose), { kind: "code", text: line });
    prose = "";
    if (!fence) fence = mark;
    else if (mark?.startsWith(fence) && line.trimEnd().endsWith(mark)) fence = undefined;
  }
  return [...pieces, ...inlinePieces(prose)];
}

function inlinePieces(prose: string): Piece[] {
  const pieces: Piece[] = [];
  let from = 0;
  for (const { 0: whole, index, groups = {} } of prose.matchAll(INLINE)) {
    pieces.push({ kind: "prose", text: prose.slice(from, index) });
    if (groups.command) pieces.push({ kind: "command", text: groups.command });
    if (groups.ticks) pieces.push({ kind: "code", text: whole });
    from = index + whole.length;
  }
  return [...pieces, { kind: "prose", text: prose.slice(from) }].filter(({ text }) => text) as Piece[];
}

/** A `!` command. Values reach it as variables of its environment, so none is ever read as shell syntax. */
export interface Command {
  script: string;
  env: Record<string, string>;
  /** For permissions to judge: with the values in place, less what would look like shell syntax. */
  shown: string;
}

/** What a body is filled from. */
export interface Filling {
  /** For error messages. */
  file: string;
  given: Arguments;
  /** The source of a variable, if there is one of that name. */
  variable(name: string): (() => unknown) | undefined;
  run(command: Command): Promise<string>;
}

const PLACEHOLDER =
  /\\(?=\$(?:ARGUMENTS|\d))\$|\$ARGUMENTS(?:\[(?<index>\d+)\]|\b)|\$(?<position>\d+)(?![.,]?\d)|\$\{(?<dollar>[\w.-]+)\}|(?<!\$)\{\{\s*(?<braces>[\w.-]+)\s*\}\}/g;

/** Fills a body in one pass. A placeholder that names nothing stays as it was written. */
export async function fillBody(body: string, { file, given, variable, run }: Filling): Promise<string> {
  let tookArguments = false;
  const argument = (value: string | undefined) => {
    tookArguments ||= value !== undefined;
    return value;
  };
  const valueFor = async ({ 0: whole, groups = {} }: RegExpExecArray): Promise<string | undefined> => {
    const reference = groups.dollar ?? groups.braces;
    if (whole === "\\$") return "$";
    if (groups.position) return argument(given.words[Number(groups.position)]);
    if (groups.index) return argument(given.words[Number(groups.index)] ?? "");
    if (!reference || reference === "ARGUMENTS") return argument(given.text);
    if (Object.hasOwn(given.values, reference)) return argument(given.values[reference]);
    const [name = ""] = reference.split(".");
    const source = variable(name);
    return source && new Template(`{{${reference}}}`, file).render({ [name]: await source() });
  };

  let filled = "";
  for (const { kind, text } of piecesOf(body)) {
    const values = new Map<number, string | undefined>();
    for (const match of text.matchAll(PLACEHOLDER)) {
      const shellsOwn = kind === "command" && (match[0] === "\\$" || inSingleQuotes(text, match));
      // In a command, a missing `$0` would otherwise be the name of the shell.
      const missing = kind === "command" && match.groups?.position ? "" : undefined;
      if (!shellsOwn) values.set(match.index, (await valueFor(match)) ?? missing);
    }
    filled += kind === "command" ? await run(commandOf(text, values)) : replaced(text, values, (value) => value);
  }
  return paragraphs(filled.trim(), !tookArguments && given.text && `ARGUMENTS: ${given.text}`);
}

/** `values` are by the place of their placeholder in `text`. */
function replaced(
  text: string,
  values: ReadonlyMap<number, string | undefined>,
  show: (value: string, at: number) => string,
): string {
  let result = "";
  let from = 0;
  for (const { 0: whole, index } of text.matchAll(PLACEHOLDER)) {
    const value = values.get(index);
    result += text.slice(from, index) + (value === undefined ? whole : show(value, index));
    from = index + whole.length;
  }
  return result + text.slice(from);
}

function commandOf(text: string, values: ReadonlyMap<number, string | undefined>): Command {
  const env: Record<string, string> = {};
  const script = replaced(text, values, (value, at) => {
    const name = `SKILL_VALUE_${at}`;
    env[name] = value;
    const reference = `\${${name}}`;
    const quote = quoteAt(text, at);
    if (quote === "'") return `'"${reference}"'`;
    // All the arguments are so many words. Any other value is one.
    return quote || /^\$ARGUMENTS(?!\[)/.test(text.slice(at)) ? reference : `\${${name}:+"${reference}"}`;
  });
  return { script, env, shown: replaced(text, values, (value) => value.replace(/[^\p{L}\p{N} ./:@=,+_-]/gu, "_")) };
}

/** `awk '{print $1}'` does not mean an argument. */
function inSingleQuotes(command: string, { index, groups }: RegExpExecArray): boolean {
  return groups?.position !== undefined && quoteAt(command, index) === "'";
}

/** The quote that is open at `at`. */
function quoteAt(command: string, at: number): string | undefined {
  const outside = command.slice(0, at).replace(/\\.|'[^']*'|"(?:\\.|[^"\\])*"|(["']).*/gs, "$1");
  return /["']/.exec(outside)?.[0];
}
