/** One piece of a command line whose meaning we are sure of. Anything else, such as `$(`, `>`, `&` or `#`, is refused. */
const PIECE = new RegExp(
  [
    /(?<separator>&&|\|\||[;|\n])/,
    /(?<harmless>[ \t]+(?:2>&1|[12]?> ?\/dev\/null)(?![^\s;|&]))/,
    /'[^']*'/,
    /"(?:[^"\\$`]|\\.|\$(?=[\w" ]))*"/,
    /\\./,
    /\$(?=\w)/,
    /(?<![^\w/.=-]|^)#/,
    /[^'"\\$`&<>()#]/,
  ]
    .map((piece) => piece.source)
    .join("|"),
  "gy",
);

/** Whether each command of a line such as `a && b | c` fits one of `patterns`, in which `*` is any text. */
export function fitsAny(line: string, patterns: readonly string[]): boolean {
  if (patterns.some((pattern) => pattern === "*" || pattern === line.trim())) return true;
  const shapes = patterns.map(shapeOf);
  return commandsOf(line)?.every((command) => shapes.some((shape) => shape.test(command))) ?? false;
}

function commandsOf(line: string): string[] | undefined {
  const commands = [""];
  let read = 0;
  for (const { 0: piece, groups } of line.matchAll(PIECE)) {
    read += piece.length;
    if (groups?.separator) commands.push("");
    else if (!groups?.harmless) commands[commands.length - 1] += piece;
  }
  return read === line.length ? commands.map((command) => command.trim()).filter(Boolean) : undefined;
}

/** `npm test *` fits a bare `npm test` too. */
function shapeOf(pattern: string): RegExp {
  const escaped = pattern.trim().replace(/[.+?^${}()|[\]\\]/g, "\\$&");
  return new RegExp(`^${escaped.replaceAll("*", ".*").replace(/ \.\*$/, "(\\s.*)?")}$`, "s");
}
