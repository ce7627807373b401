import path from "node:path";
import { isTestFile } from "../../project/paths.ts";
import type { Project } from "../../project/project.ts";
import type { Run } from "../../run/run.ts";
import type { Change, Entry } from "../../workspace/trees.ts";
import { graftTests, testsIn } from "./rust.ts";
import { settingsReader } from "./settings.ts";

/** A file whose tests or settings differ between two trees. */
export interface Guarded extends Change {
  kind: "tests" | "settings";
  /** The part of the file that counts, in each tree. */
  before: string;
  after: string;
}

const SCRIPT = /\.([cm]?[jt]sx?|py)$/;
/** For tests with an unusual name or place. */
const DECLARES_TESTS = /^(describe|suite|test|it)(\.\w+)?\(\s*["'`]|^class \w+\((\w+\.)?TestCase\)/m;
const STARTED_SCRIPT = /(?:^|[;&|])\s*(?:(?:ba|z)?sh |node |python3? |ruby |perl |\.\/)(?:\.\/)?([\w./-]+)/gm;

const holdsInlineTests = (file: string) => file.endsWith(".rs") && !isTestFile(file);

/** By the list of changes, which `Trees` makes once for each pair of trees. */
const known = new WeakMap<Change[], Guarded[]>();

export async function guardedChanges(run: Run, from: string, to: string): Promise<Guarded[]> {
  const changes = await run.parts.workspace.trees.changes(from, to);
  const guarded = known.get(changes) ?? (await readGuarded(run, changes, from, to));
  known.set(changes, guarded);
  return guarded;
}

async function readGuarded(run: Run, changes: readonly Change[], from: string, to: string): Promise<Guarded[]> {
  const { project } = run.parts;
  const found: Guarded[] = [];
  for (const change of changes) {
    const file = change.path;
    const settings = settingsReader(project, file);
    const named = isTestFile(file) || isTestScript(project, file);
    if (!settings && !named && !SCRIPT.test(file) && !holdsInlineTests(file)) continue;
    const texts = await Promise.all([change.status === "added" ? "" : textOf(run, from, file), textOf(run, to, file)]);
    const whole = named || texts.some((text) => SCRIPT.test(file) && DECLARES_TESTS.test(text));
    const part = settings ?? (holdsInlineTests(file) ? testsIn : undefined);
    const [before = "", after = ""] = part ? texts.map(part) : texts;
    if (part && before !== after) found.push({ ...change, kind: settings ? "settings" : "tests", before, after });
    // The rest of a manifest counts too when it is a fixture.
    else if (whole) found.push({ ...change, kind: "tests", before: texts[0], after: texts[1] });
  }
  return found;
}

/** A script that a test command starts, as in `sh check.sh`. One that builds the project is source. */
function isTestScript({ suites }: Project, file: string): boolean {
  if (!/test|spec|check|verify|\brun\b/i.test(file)) return false;
  return suites.some(({ expanded }) => [...expanded.matchAll(STARTED_SCRIPT)].some(([, script]) => script === file));
}

/** `onto` with what happened to tests and settings between `from` and `to`, and with nothing else of that change. */
export async function layTests(run: Run, onto: string, from: string, to: string): Promise<string> {
  const { trees } = run.parts.workspace;
  const guarded = await guardedChanges(run, from, to);
  const entries: Entry[] = guarded.filter((change) => !holdsInlineTests(change.path));
  const inline = guarded.filter((change) => holdsInlineTests(change.path));
  // Tests in a new module are compiled only if its parents declare it.
  const added = inline.filter(({ status }) => status === "added");
  const modules = new Set(added.flatMap((change) => change.path.replace(/(\/mod)?\.rs$/, "").split("/")));
  const candidates = modules.size ? await trees.changes(from, to) : inline;
  for (const { path: file } of candidates.filter((change) => holdsInlineTests(change.path))) {
    const [code, tests] = await Promise.all([textOf(run, onto, file), textOf(run, to, file)]);
    const grafted = graftTests(code, tests, modules);
    const declared = modules.has(path.posix.basename(file, ".rs"));
    if (grafted !== code || (declared && !code))
      entries.push({ path: file, mode: "100644", blob: await trees.store(grafted) });
  }
  return trees.overlay(onto, entries);
}

/** Empty for a file that is not there. Binary content becomes one line, so that any change to it is an edit. */
async function textOf(run: Run, tree: string, file: string): Promise<string> {
  const bytes = await run.parts.workspace.trees.read(tree, file);
  return bytes?.toString(bytes.includes(0) ? "base64" : "utf8") ?? "";
}
