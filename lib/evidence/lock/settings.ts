// What decides which checks run and how strictly, and which part of a file that is.
import path from "node:path";
import { z } from "zod";
import { isRunnerConfig, matcher } from "../../project/paths.ts";
import type { Project } from "../../project/project.ts";

const isCheckerConfig = matcher([
  "**/{.eslintrc*,.eslintignore,eslint.config.*,biome.json,biome.jsonc,.oxlintrc.json,.stylelintrc*,.xo-config*}",
  "**/{tsconfig*.json,jsconfig.json,.flowconfig}",
  "**/{ruff.toml,.ruff.toml,.flake8,pylintrc,.pylintrc,mypy.ini,.mypy.ini,pyrightconfig.json}",
  "**/{.golangci.*,staticcheck.conf,clippy.toml,.clippy.toml,checkstyle.xml,.rubocop.yml}",
]);

const TOOL_KEYS = /^(jest|mocha|ava|vitest|tap|c8|nyc|eslintConfig|eslintIgnore|xo|standard)$/;
const CHECK_SCRIPT = /^(test|lint|type-?check)$/;
const PYTHON_KEYS =
  /^(tool\.(pytest|coverage|tox|poe|ruff|mypy|pyright|pylint|flake8|ty)\b|project\.entry-points\.pytest11)/;
const CARGO_KEYS = /^((workspace\.)?lints|test|profile\.test|features\.default)\b|\.(test|doctest|harness|autotests)$/;
const JVM_SWITCH = /skipTests|maven\.test\.|testFailureIgnore|ignoreFailures|failIfNoTests|exclude\w*.*Test/;

const linesLike = (pattern: RegExp) => (text: string) => text.split("\n").filter((line) => pattern.test(line));

/** For files that have other jobs too: the lines that count. Dependencies never do. */
const PARTS: Record<string, (text: string, commands: string) => string[]> = {
  "package.json": packageSettings,
  "pyproject.toml": (text) => entriesLike(text, PYTHON_KEYS),
  "setup.cfg": (text) => entriesLike(text, /^(tool:pytest|coverage:|flake8|mypy|pylint|aliases)/),
  "Cargo.toml": (text) => entriesLike(text, CARGO_KEYS),
  ".npmrc": linesLike(/^\s*(script-shell|node-options|ignore-scripts|if-present)\b/),
  "pom.xml": linesLike(JVM_SWITCH),
  "build.gradle": linesLike(JVM_SWITCH),
  "build.gradle.kts": linesLike(JVM_SWITCH),
};

/** A function from the text of `file` to the settings in it, or nothing for a file that holds none. */
export function settingsReader(project: Project, file: string): ((text: string) => string) | undefined {
  const { suites, lint, typecheck } = project;
  const commands = [...suites.map(({ expanded }) => expanded), lint, typecheck].join("\n");
  const name = path.posix.basename(file);
  const part = Object.hasOwn(PARTS, name) ? PARTS[name] : undefined;
  if (part) return (text) => part(text, commands).join("\n");
  if (/^(GNU)?makefile$|^justfile$/i.test(name) && !/\b(make|just)\b/.test(commands)) return undefined;
  const configured = commands.matchAll(/\s(?:--config|--rcfile|-c)[= ](?:\.\/)?([\w./-]+)/g);
  const named = [...configured].some(([, given]) => given === file);
  return named || isRunnerConfig(file) || isCheckerConfig(file) ? (text) => text : undefined;
}

const Manifest = z.looseObject({ scripts: z.record(z.string(), z.string()).default({}) });

function packageSettings(text: string, commands: string): string[] {
  let manifest: z.infer<typeof Manifest>;
  try {
    manifest = Manifest.parse(JSON.parse(text.replace(/^\uFEFF/, "")));
  } catch {
    return [text];
  }
  const scripts = Object.entries(manifest.scripts);
  const reached = new Map<string, string>();
  const callers = [commands];
  for (const caller of callers) {
    const words = caller.split(/[\s"';&|()]+/).map((word) => word.replace(/^npm:/, ""));
    const calls = (name: string) =>
      words.some((word) => word === name || (word.endsWith(":*") && name.startsWith(word.slice(0, -1))));
    for (const [name, script] of scripts) {
      const stem = name.replace(/^(pre|post)/, "");
      if (reached.has(name) || !(CHECK_SCRIPT.test(stem) || calls(name) || calls(stem))) continue;
      reached.set(name, script);
      callers.push(script);
    }
  }
  const tools = Object.entries(manifest).filter(([key]) => TOOL_KEYS.test(key));
  return [...reached, ...tools].map((entry) => JSON.stringify(entry)).sort();
}

/** The lines of a TOML or INI file that belong to a key whose full dotted name fits `pattern`. */
function entriesLike(text: string, pattern: RegExp): string[] {
  const entries: string[] = [];
  let section = "";
  let key = "";
  for (const line of text.split("\n").map((each) => each.trim())) {
    const header = /^\[\[?([\w\s.:"'*-]+)\]\]?\s*(#.*)?$/.exec(line)?.[1];
    const assigned = /^([\w.-]+|"[\w.-]+"|'[\w.-]+')\s*=(?!=)/.exec(line)?.[1];
    if (header) section = `${header}.`;
    if (header || assigned) key = (section + (assigned ?? "")).replace(/["'\s]/g, "");
    if (!header && line && !line.startsWith("#") && pattern.test(key)) entries.push(`${key}: ${line}`);
  }
  return entries;
}
