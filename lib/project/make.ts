import { type Detected, higherSuites, type Source } from "./project.ts";

interface Rule {
  prerequisites: string[];
  recipe: string;
}

async function rulesOf({ files, read }: Source): Promise<Map<string, Rule>> {
  const name = ["GNUmakefile", "makefile", "Makefile"].find((candidate) => files.includes(candidate));
  const text = ((name && (await read(name))) ?? "").replaceAll("\\\n", " ");
  const variables = new Map([...text.matchAll(/^(\w+)[ \t]*[:?]*=[ \t]*(.*)/gm)].map(([, key, value]) => [key, value]));
  const filled = (part: string) => part.replace(/\$[({](\w+)[)}]/g, (whole, key) => variables.get(key) ?? whole);
  const rules = new Map<string, Rule>();
  for (const [, targets = "", head = "", body = ""] of text.matchAll(
    /^(\w[\w ./-]*)::?(?![:=])(.*)((?:\n(?:[\t#].*|$))*)/gm,
  )) {
    const [needs = "", ...inline] = filled(head).replace(/#.*/, "").split(";");
    for (const target of targets.trim().split(/ +/)) {
      const { prerequisites = [], recipe = "" } = rules.get(target) ?? {};
      const commands = filled(body).replace(/^#.*/gm, "");
      rules.set(target, {
        prerequisites: [...prerequisites, ...needs.split(/\s+/)],
        recipe: `${recipe}\n${inline.join(";")}${commands}`.trim(),
      });
    }
  }
  return rules;
}

/** The commands that a Makefile offers. `prefix` comes before each. */
export async function makeTargets(
  source: Source,
  prefix = "",
): Promise<Pick<Detected, "tests" | "lint" | "typecheck">> {
  const rules = await rulesOf(source);
  const command = (names: string[]) =>
    names.filter((name) => rules.has(name)).map((name) => `${prefix}make ${name}`)[0];
  const unit = command(["test", "tests", "test-unit"]);
  return {
    tests: unit ? [{ command: unit, level: "unit" }, ...higherSuites(command)] : [],
    lint: command(["lint"]),
    typecheck: command(["typecheck", "type-check"]),
  };
}

/** The recipes that `command` reaches through make. */
export async function recipes(command: string, source: Source): Promise<string[]> {
  const calls = [...command.matchAll(/(?:\bmake|\$[({]MAKE[)}])([^&|;\n]*)/g)];
  if (!calls.length) return [];
  const rules = await rulesOf(source);
  const targets = new Set(calls.flatMap(([, words = ""]) => words.split(/\s+/)));
  for (const target of targets) for (const needed of rules.get(target)?.prerequisites ?? []) targets.add(needed);
  return [...targets].flatMap((target) => rules.get(target)?.recipe || []);
}
