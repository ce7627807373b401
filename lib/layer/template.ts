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

/** A prompt: Handlebars, strict and unescaped, with `${name}` as well. Values are never scanned again. */
export class Template {
  readonly uses: Use[] = [];
  readonly #file: string;
  readonly #program: hbs.AST.Program;

  constructor(text: string, file: string) {
    this.#file = file;
    // HTML comments become Handlebars comments of the same height, so that line numbers hold.
    const source = text.replace(/<!--[\s\S]*?-->/g, (comment) => `{{!-- ${comment.replace(/[^\n]/g, "")} --}}`);
    try {
      this.#program = Handlebars.parseWithoutProcessing(source);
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
      const text = Handlebars.compile(structuredClone(this.#program), { strict: true, noEscape: true })(context);
      return text.trim();
    } catch (error) {
      throw new UsageError(`${this.#file}: ${messageOf(error)}`);
    }
  }

  #resolve(root: unknown, { name, fields, line }: Use): unknown {
    const value = fields.reduce((owner, field) => {
      if (owner === undefined || owner === null || Object.hasOwn(Object(owner), field))
        return fieldOf(Object(owner), field);
      throw this.#error(line, `"${name}" has no field "${field}".${didYouMean(field, Object.keys(owner))}`);
    }, root);
    return printable(value) ?? "";
  }

  /** Records each use of a top-level variable. `depth` counts the enclosing blocks that change the context. */
  #visit(program: hbs.AST.Program | undefined, depth: number): void {
    if (!program) return;
    program.body = program.body.flatMap((node) =>
      node.type === "ContentStatement" ? expandDollars(node as hbs.AST.ContentStatement) : [node],
    );
    for (const node of program.body) {
      if (node.type.startsWith("Partial") || node.type.startsWith("Decorator")) {
        throw this.#error(node.loc.start.line, "partials and decorators are not supported. Write the text in place.");
      }
      if (node.type === "MustacheStatement" || node.type === "BlockStatement") this.#expression(node, depth);
      if (node.type !== "BlockStatement") continue;
      const block = node as hbs.AST.BlockStatement;
      this.#visit(block.program, depth + (["if", "unless"].includes(block.path.original) ? 0 : 1));
      this.#visit(block.inverse, depth);
    }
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
      for (const part of params.length ? params : [path]) this.#expression(part, depth);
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

/** Splits text around each `${name}`, which becomes a `{{@root.name}}` node. `\${name}` stays as `${name}`. */
function expandDollars(node: hbs.AST.ContentStatement): hbs.AST.Statement[] {
  const content = (value: string) => ({ ...node, value, original: value });
  const nodes: hbs.AST.Statement[] = [];
  let from = 0;
  let line = node.loc.start.line;
  for (const { 0: whole, 1: escaped, 2: name, index } of node.value.matchAll(DOLLAR)) {
    const before = node.value.slice(from, index);
    line += before.split("\n").length - 1;
    from = index + whole.length;
    const [mustache] = Handlebars.parseWithoutProcessing(
      `${"\n".repeat(line - 1)}{{@root.${name?.replace(/\.(\w+)/g, ".[$1]")}}}`,
    ).body.slice(-1);
    if (before) nodes.push(content(before));
    nodes.push(escaped || !mustache ? content(whole.slice(1)) : mustache);
  }
  return from < node.value.length ? [...nodes, content(node.value.slice(from))] : nodes;
}

/** Lists and objects print as JSON, unless they say otherwise, and stay usable in `#each` and `#with`. */
function printable(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const text = Object.hasOwn(value, "toString") ? String(value) : JSON.stringify(value, null, 2);
  const copy = Array.isArray(value) ? [...value] : { ...value };
  return Object.defineProperty(copy, "toString", { value: () => text, enumerable: false });
}
