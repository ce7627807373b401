/** A skill's list of tools, in our own names. It has the shape of `Permissions`. */
export interface Restriction {
  tools: string[];
  writable?: string[];
  commands?: string[];
}

const READING = ["read", "search", "list"];
const WRITING = ["edit", "write"];

/** By the lower-case names that other agents' files use. */
const TOOLS = new Map<string, string[]>([
  ["read", ["read"]],
  ["skill", ["skill"]],
  ...named(["grep", "search"], ["search"]),
  ...named(["glob", "ls", "list"], ["list"]),
  ...named(["edit", "multiedit"], ["edit"]),
  ...named(["write"], ["write"]),
  ...named(["bash", "shell", "code_execution"], ["shell"]),
  ...named(["file_system"], [...READING, ...WRITING]),
  ...named(["file_system.read"], ["read", "list"]),
  ...named(["file_system.search"], ["search", "list"]),
  ...named(["file_system.write", "file_system.edit"], WRITING),
  ...named(["*"], [...READING, ...WRITING, "shell", "mcp__*"]),
]);

function named(names: string[], tools: string[]): [string, string[]][] {
  return names.map((name) => [name, tools]);
}

/** A name, with an optional scope in brackets that may itself hold spaces, commas and one level of brackets. */
const ENTRY = /([\w.*-]+)(?:\(((?:[^()]|\([^()]*\))*)\))?/g;

/** Reads `allowed-tools` or `tools`, as text or as a list. `ignored` says what it cannot honour. */
export function parseTools(given: string): { restriction: Restriction; ignored: string[] } {
  if (/[()]/.test(given.replace(ENTRY, ""))) throw new Error(`the brackets in "${given}" do not pair up with a tool`);
  // A skill that limits its tools can still hand over to another, which can only limit them further.
  const tools = new Set(["skill"]);
  const scopes = { commands: [] as string[], writable: [] as string[] };
  const ignored: string[] = [];
  for (const [entry, name = "", scope = "*"] of given.matchAll(ENTRY)) {
    const own = toolsNamed(name);
    for (const tool of own) tools.add(tool);
    if (own.includes("shell")) scopes.commands.push(scope.trim().replace(/:\*$/, " *"));
    if (own.some((tool) => WRITING.includes(tool))) scopes.writable.push(scope.trim().replace(/^\.?\//, ""));
    if (!own.length && name !== "-") ignored.push(`there is no tool like ${entry} here`);
    if (scope !== "*" && READING.includes(own[0] ?? "")) ignored.push(`${entry} cannot be limited to that path`);
  }
  const limit = (patterns: string[]) => (patterns.length && !patterns.includes("*") ? patterns : undefined);
  return {
    restriction: { tools: [...tools], commands: limit(scopes.commands), writable: limit(scopes.writable) },
    ignored,
  };
}

function toolsNamed(name: string): string[] {
  // A server's name alone stands for all of its tools.
  if (name.startsWith("mcp__")) return [name.split("__").length > 2 || name.endsWith("*") ? name : `${name}__*`];
  const known = name.toLowerCase().replace(/\.\*$/, "");
  return TOOLS.get(known.startsWith("code_execution.") ? "code_execution" : known) ?? [];
}
