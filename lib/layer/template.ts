import Handlebars from "handlebars";
import { fieldOf, messageOf, UsageError } from "../base/errors.ts";
import { didYouMean } from "../base/text.ts";

/** One use of a variable: `plan_artifact.title` has the name `plan_artifact` and the fields `["title"]`. */
export interface Use {
  name: string;
  fields: string[];
  line: number;
}

const DOLLAR = /(\\?)\$\{\s*([A-Za-z_]\w*(?:\.\w+)*)\s*\}/g;
const HELPERS = new Set(["if", "unless", "each", "with", "lookup"]);
/** Every value is printed through a helper of this name. Left to itself, Handlebars adds `{{a}}{{b}}` as numbers. */
const PRINT = "print value";
const MAX_CHARS = 200_000;
const MAX_TAGS = 2000;
const MAX_NESTING = 50;

/** A prompt: Handlebars, strict and unescaped, with `${name}` as well. Values are never scanned again. */
export class Template {
  readonly uses: Use[] = [];
  readonly #file: string;
  readonly #program: hbs.AST.Program;
  /** The paths that an `if` or an `unless` asks about. */
  readonly #optional = new Set<unknown>();
  #nesting = 0;

  constructor(text: string, file: string) {
    this.#file = file;
    if (!text.trim()) throw new UsageError(`${file} is empty. Write the prompt in it, or remove it.`);
    if (text.length > MAX_CHARS || text.split(/\{\{|\$\{/).length - 1 > MAX_TAGS) {
      throw new UsageError(`${file} is over the limit of ${MAX_CHARS} characters or ${MAX_TAGS} tags. Shorten it.`);
    }
    try {
      this.#program = Handlebars.parseWithoutProcessing(withoutComments(text));
    } catch (error) {
      throw new UsageError(`${file} is not a valid template. Write \\{{ for literal braces.\n${messageOf(error)}`);
    }
    this.#visit(this.#program, 0);
  }

  /** Throws for a variable that is not one of `known`, or a field that its entry does not list. */
  check(known: ReadonlyMap<string, readonly string[] | undefined>): void {
    for (const { name, fields, line } of this.uses) {
      const listed = known.get(name);
      if (!known.has(name)) throw this.#error(line, `unknown variable "${name}".${didYouMean(name, known.keys())}`);
      if (listed && fields[0] && !listed.includes(fields[0])) {
        throw this.#error(line, `"${name}" has no field "${fields[0]}".${didYouMean(fields[0], listed)}`);
      }
    }
  }

  /** A variable whose value is `undefined` renders as empty, and so do its fields. */
  render(values: Readonly<Record<string, unknown>>): string {
    const context: Record<string, unknown> = {};
    for (const use of this.uses) context[[use.name, ...use.fields].join(".")] = this.#resolve(values[use.name], use);
    try {
      const fill = Handlebars.compile(structuredClone(this.#program), { strict: true, noEscape: true });
      return fill(context, { helpers: { [PRINT]: this.#print } }).trim();
    } catch (error) {
      throw error instanceof UsageError ? error : new UsageError(`${this.#file}: ${messageOf(error)}`);
    }
  }

  /** Lists and objects print as JSON, unless they say otherwise. */
  readonly #print = (value: unknown, name: string, line: number): string => {
    if (value === undefined)
      throw this.#error(line, `there is no "${name}" here. Use {{#if ${name}}} if it is optional.`);
    const plain = typeof value !== "object" || value === null || Object.hasOwn(value, "toString");
    return plain ? String(value ?? "") : JSON.stringify(value, null, 2);
  };

  #resolve(root: unknown, { name, fields, line }: Use): unknown {
    let [value, path] = [root, name];
    for (const field of fields) {
      path += `.${field}`;
      if (value === undefined || value === null) break;
      if (Object.hasOwn(Object(value), field)) value = fieldOf(Object(value), field);
      else if (this.#optional.has(path)) value = undefined;
      else throw this.#error(line, `"${name}" has no field "${field}".${didYouMean(field, Object.keys(value))}`);
    }
    return value ?? "";
  }

  /** Records each use of a top-level variable. `depth` counts the enclosing blocks that change the context. */
  #visit(program: hbs.AST.Program | undefined, depth: number): void {
    if (!program) return;
    this.#descend(program);
    program.body = program.body.flatMap((node) =>
      node.type === "ContentStatement" ? expandDollars(node as hbs.AST.ContentStatement) : [node],
    );
    for (const node of program.body) {
      if (node.type.startsWith("Partial") || node.type.startsWith("Decorator")) {
        throw this.#error(node.loc.start.line, "partials and decorators are not supported. Write the text in place.");
      }
      if (node.type === "MustacheStatement" || node.type === "BlockStatement") this.#expression(node, depth);
      if (node.type === "MustacheStatement") sendToPrint(node as hbs.AST.MustacheStatement);
      if (node.type !== "BlockStatement") continue;
      const block = node as hbs.AST.BlockStatement;
      const isCondition = ["if", "unless"].includes(block.path.original);
      if (isCondition) this.#optional.add(fieldOf(block.params[0], "original"));
      this.#visit(block.program, isCondition ? depth : depth + 1);
      this.#visit(block.inverse, depth);
    }
    this.#nesting--;
  }

  #descend(node: hbs.AST.Node): void {
    if (this.#nesting++ <= MAX_NESTING) return;
    throw this.#error(node.loc?.start.line ?? 1, `it is nested past the limit of ${MAX_NESTING} levels. Flatten it.`);
  }

  #expression(node: hbs.AST.Node, depth: number): void {
    if ("params" in node) {
      const { path, params } = node as hbs.AST.SubExpression;
      if (params.length && !HELPERS.has(path.original)) {
        throw this.#error(
          node.loc.start.line,
          `unknown helper "${path.original}".${didYouMean(path.original, HELPERS)}`,
        );
      }
      this.#descend(node);
      for (const part of params.length ? params : [path]) this.#expression(part, depth);
      this.#nesting--;
    }
    if (node.type !== "PathExpression") return;
    const path = node as hbs.AST.PathExpression;
    const fromRoot = path.data && path.parts[0] === "root";
    const [name, ...fields] = path.parts.slice(fromRoot ? 1 : 0);
    if (!name || !(fromRoot || (!path.data && path.depth === depth))) return;
    this.uses.push({ name, fields, line: path.loc.start.line });
    // The whole path becomes one key, which `render` resolves itself.
    path.parts = [...(fromRoot ? ["root"] : []), [name, ...fields].join(".")];
  }

  #error(line: number, problem: string): UsageError {
    return new UsageError(`${this.#file}:${line}: ${problem}`);
  }
}

/** HTML comments become Handlebars comments of the same height, so that line numbers hold. */
function withoutComments(text: string): string {
  const blank = (comment: string) => `{{!-- ${comment.replace(/[^\n]/g, "")} --}}`;
  return text.replace(/<!--[\s\S]*?(-->|$)/g, (comment, end) => (end ? blank(comment) : comment));
}

/** Turns `{{x}}` into `{{[print value] x "x" <line>}}`. */
function sendToPrint(node: hbs.AST.MustacheStatement): void {
  const { path, params, loc } = node;
  const literal = (type: string, value: unknown) => ({ type, value, original: value, loc });
  const value = params.length ? { ...node, type: "SubExpression" } : path;
  const name = String(fieldOf(path, "original"));
  node.params = [value, literal("StringLiteral", name), literal("NumberLiteral", loc.start.line)];
  node.path = pathNode([PRINT], loc);
}

function pathNode(parts: string[], loc: hbs.AST.SourceLocation): hbs.AST.PathExpression {
  return { type: "PathExpression", data: parts[0] === "root", depth: 0, parts, original: parts.join("."), loc };
}

/** Splits text around each `${name}`, which becomes a `{{@root.name}}` node. `\${name}` stays as `${name}`. */
function expandDollars(node: hbs.AST.ContentStatement): hbs.AST.Statement[] {
  const content = (value: string) => ({ ...node, value, original: value });
  const nodes: hbs.AST.Statement[] = [];
  let from = 0;
  let line = node.loc.start.line;
  for (const { 0: whole, 1: escaped, 2: name = "", index } of node.value.matchAll(DOLLAR)) {
    const before = node.value.slice(from, index);
    line += before.split("\n").length - 1;
    from = index + whole.length;
    const loc = { ...node.loc, start: { line, column: 0 } };
    const path = pathNode(["root", ...name.split(".")], loc);
    const mustache = { type: "MustacheStatement", path, params: [], strip: {}, loc };
    if (before) nodes.push(content(before));
    nodes.push(escaped ? content(whole.slice(1)) : mustache);
  }
  return from < node.value.length ? [...nodes, content(node.value.slice(from))] : nodes;
}
