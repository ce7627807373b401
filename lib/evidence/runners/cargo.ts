import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { plain } from "../../base/text.ts";
import { eventOf, readCaptured } from "./own-report.ts";
import { sourceOf } from "./report-files.ts";
import { loadError, outsideTests, type Reported, type Runner } from "./runner.ts";
import { shim } from "./stage.ts";

const Span = z.object({ file_name: z.string(), line_start: z.number(), is_primary: z.boolean() });
const Event = z.object({
  target: z.object({ src_path: z.string() }),
  executable: z.string().nullish(),
  message: z.object({ level: z.string(), rendered: z.string(), spans: z.array(Span) }).optional(),
});
type Event = z.infer<typeof Event>;

const STATUSES: Record<string, Reported["status"]> = { ok: "passed", FAILED: "failed", ignored: "skipped" };
/** A test's own output can come between its name and its result. */
const RESULT =
  /^test (.+?)(?: - (?:should panic|compile fail|compile))? \.\.\. (?:(ok|FAILED|ignored)\b|(?:(?!^test )[\s\S])*?(ok|FAILED)$)/gm;

export const cargo: Runner = {
  name: "cargo test",
  command: /\bcargo (\+\S+ )?test\b/,
  instrument(stage) {
    shim(stage, "cargo", "capture.sh");
    return {};
  },
  read: async (aftermath) => readCaptured(aftermath, "cargo", parse),
};

/** Stable Rust has events for the build, and only text for the tests. */
function parse(log: string, cwd: string): Reported[] {
  const lines = plain(log).split("\n");
  const events = lines.flatMap((line) => eventOf(line, Event) ?? []);
  const errors = compileErrors(events, cwd);
  if (errors.length) return errors;
  const [, ...programs] = lines.join("\n").split(/^ +(?=Running .*\)$|Running `|Doc-tests \S+$)/m);
  return programs.flatMap((output) => {
    const title = output.slice(0, output.indexOf("\n"));
    const built = events.find(({ executable }) => executable && title.includes(path.basename(executable)));
    return casesOf(output, built?.target.src_path, cwd);
  });
}

function compileErrors(events: readonly Event[], cwd: string): Reported[] {
  const byFile = new Map<string, { line?: number; messages: Set<string> }>();
  for (const { message, target } of events) {
    if (message?.level !== "error" || message.rendered.startsWith("error: aborting")) continue;
    const span = message.spans.find(({ is_primary }) => is_primary);
    const file = (span && nearest(cwd, span.file_name)) ?? target.src_path;
    const known = byFile.get(file) ?? { line: span?.line_start, messages: new Set() };
    known.messages.add(message.rendered);
    byFile.set(file, known);
  }
  return [...byFile].map(([file, { line, messages }]) => loadError(file, [...messages].join(""), line));
}

/** Cargo gives paths from the workspace's root, which is `folder` or above it. */
function nearest(folder: string, file: string): string | undefined {
  if (fs.existsSync(path.resolve(folder, file))) return path.resolve(folder, file);
  return folder === path.dirname(folder) ? undefined : nearest(path.dirname(folder), file);
}

/** The tests of one program. `entry` is its main source file, which documentation tests do not have. */
function casesOf(output: string, entry: string | undefined, cwd: string): Reported[] {
  const sections = output.split(/^---- (.+) stdout ----\n/m);
  const printed = new Map<string, string>();
  for (let at = 1; at < sections.length; at += 2) printed.set(sections[at] ?? "", sections[at + 1] ?? "");
  const results = output.replace(/^(failures|successes):\n[\s\S]*?^(?=test result: )/gm, "");
  const locate = locator(entry, cwd);
  const cases = [...results.matchAll(RESULT)].map(([, name = "", result, late]): Reported => {
    const test = { ...locate(name), status: STATUSES[result ?? late ?? ""] ?? "failed" };
    return test.status === "failed" ? { ...test, ...failureOf(printed.get(name) ?? "", test.file) } : test;
  });

  const announced = [...results.matchAll(/^running (\d+) tests?$/gm)];
  const total = announced.reduce((sum, [, count]) => sum + Number(count), 0);
  const whole = cases.length >= total && announced.length <= (results.match(/^test result: /gm)?.length ?? 0);
  const unexplained =
    /^error: (test|doctest) failed/m.test(results) && !cases.some(({ status }) => status === "failed");
  if (whole && !unexplained) return cases;
  return [...cases, outsideTests(entry, `The test program did not end well.\n${output.slice(-3000)}`)];
}

function locator(entry: string | undefined, cwd: string): (name: string) => Pick<Reported, "file" | "name" | "line"> {
  const indexes = new Map<string, Map<string, number>>();
  const modules = new Map<string, string>();
  return (name) => {
    // The line is no part of a documentation test's name, since any edit above it moves it.
    const [, documented, item, line] = /^(.+?\.\w+) - (.*?) ?\(line (\d+)\)/.exec(name) ?? [];
    if (documented) return { file: nearest(cwd, documented), name: `${item} (doc)`.trim(), line: Number(line) };
    if (!entry) return { name };
    const parts = name.split("::");
    const own = parts.pop() ?? "";
    const file = modules.get(parts.join()) ?? moduleFile(entry, parts);
    modules.set(parts.join(), file);
    if (!indexes.has(file)) indexes.set(file, functionLines(file));
    return { file, name, line: indexes.get(file)?.get(own) };
  };
}

/** The deepest of a test's modules that has a file of its own. */
function moduleFile(entry: string, modules: readonly string[]): string {
  const candidates = modules.flatMap((_, index) => {
    const stem = path.join(path.dirname(entry), ...modules.slice(0, index + 1));
    return [`${stem}.rs`, path.join(stem, "mod.rs")];
  });
  return candidates.findLast((file) => fs.existsSync(file)) ?? entry;
}

function functionLines(file: string): Map<string, number> {
  const lines = sourceOf(file).split("\n");
  return new Map(lines.map((line, index) => [/\bfn (\w+)/.exec(line)?.[1] ?? "", index + 1]));
}

function failureOf(output: string, file: string | undefined): Partial<Reported> {
  const message = output.replace(/^(note: run with `RUST_BACKTRACE.*|failures:\n[\s\S]*)/gm, "").trim();
  const [, where = "", line] = /panicked at (.+?):(\d+):\d+/.exec(message) ?? [];
  // `assert_eq!` does not say which side is expected. By custom it is the right.
  const sides = /left == right[\s\S]*?^ +left: (?<actual>.*)\n +right: (?<expected>.*)/m.exec(message);
  return { message, ...(line && file?.endsWith(where) ? { line: Number(line) } : {}), ...sides?.groups };
}
