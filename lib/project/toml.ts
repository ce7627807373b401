// Just enough of TOML to find a Python project's dependencies.

/** The text under the heading `[name]`. */
export function tomlTable(toml: string, name: string): string | undefined {
  return toml.split(/^(?=\[[\w[])/m).find((part) => part.startsWith(`[${name}]`));
}

const LIST = /^"?([\w.-]+)"?\s*=\s*\[((?:"[^"\n]*"|'[^'\n]*'|#.*\n|[^\]"'#])*)\]/gm;

/** The lists of strings in a table, by key. */
export function tomlLists(toml: string, table: string): Map<string, string[]> {
  const lists = [...(tomlTable(toml, table) ?? "").matchAll(LIST)];
  return new Map(lists.map(([, key = "", body = ""]) => [key, stringsIn(body)]));
}

function stringsIn(list: string): string[] {
  const items = list.matchAll(/"([^"]*)"|'([^']*)'|#.*|\{[^}]*\}/g);
  return [...items].flatMap(([, double, single]) => double ?? single ?? []);
}
