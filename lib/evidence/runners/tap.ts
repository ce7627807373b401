import { readReport } from "./report-files.ts";
import { type Report, type Reported, type Runner, STOPPED_EARLY } from "./runner.ts";

const POINT = /^( *)(not )?ok(?: +\d+)?(?: +-)?(?: +(.*))?$/;
const PLAN = /^1\.\.(\d+)\s*(#.*)?$/;
const DIRECTIVE = /(?:^|\s)#\s*(skip|todo|time=)/i;

export const tap: Runner = {
  name: "TAP",
  async read({ printed, written }, seen) {
    if (seen.length) return [];
    if (isTap(`${printed.head()}\n${printed.tail()}`)) return [parse(printed.whole())];
    const files = written.filter((file) => file.endsWith(".tap") && isTap(readReport(file)));
    return files.map((file) => parse(readReport(file)));
  },
};

/** A lone `ok` or `1..3` could be any program's output. */
function isTap(text: string): boolean {
  return /^TAP version \d+$/m.test(text) || (/^1\.\.\d+( *#.*)?$/m.test(text) && /^(not )?ok( |$)/m.test(text));
}

/** A test point. Its subtests come before it, indented. */
interface Point {
  indent: number;
  test: Reported;
  subtests: Point[];
}

/** Several streams may follow each other, so it is the sum of their plans that must be met. */
function parse(text: string): Report {
  const lines = text.split(/\r?\n/);
  const points: Point[] = [];
  const count = { streams: 0, plans: 0, planned: 0 };
  let heading = "";
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at] ?? "";
    if (/^\s*Bail out!/.test(line)) return { tests: flatten(points), incomplete: `gave up: ${line.trim()}` };
    if (line.startsWith("TAP version")) count.streams++;
    const plan = PLAN.exec(line);
    if (plan) {
      count.plans++;
      count.planned += Number(plan[1]);
    }
    const [whole, indent = "", failed, description = ""] = POINT.exec(line) ?? [];
    if (whole === undefined) continue;
    // Tape names a group in a comment just above its first point.
    const above = /^# (?!Subtest)(.*)/.exec(lines[at - 1] ?? "")?.[1];
    if (above && count.streams) heading = above;
    const details = detailsAfter(lines, at);
    at += details.length;
    const test = caseOf(description, Boolean(failed), details, indent ? "" : heading);
    const subtests = points.splice(points.findLastIndex((point) => point.indent <= indent.length) + 1);
    points.push({ indent: indent.length, test, subtests });
  }
  const ran = points.filter(({ indent }) => indent === 0).length;
  const whole = count.plans >= Math.max(count.streams, 1) && ran === count.planned;
  return { tests: flatten(points), incomplete: whole ? undefined : STOPPED_EARLY };
}

/** The YAML block under a point, or the comments under one that failed. */
function detailsAfter(lines: readonly string[], at: number): string[] {
  const opening = /^( +)---\s*$/.exec(lines[at + 1] ?? "");
  let end = at + 1;
  if (opening) {
    const within = (line?: string) => line !== undefined && (!line.trim() || line.startsWith(opening[1] ?? ""));
    while (within(lines[end]) && lines[end] !== `${opening[1]}...`) end++;
  } else if (/^ *not ok/.test(lines[at] ?? "")) {
    while (/^ *#(?! Subtest)/.test(lines[end] ?? "")) end++;
  }
  return lines.slice(at + 1, end);
}

function caseOf(description: string, failed: boolean, details: readonly string[], heading: string): Reported {
  const directive = DIRECTIVE.exec(description);
  const title = description
    .slice(0, directive?.index)
    .trim()
    .replace(/\\([#\\])/g, "$1");
  const name = [heading, title].filter(Boolean).join(" > ") || "(unnamed)";
  const kind = directive?.[1]?.toLowerCase();
  if (kind === "todo" || (kind === "skip" && !failed)) return { name, status: "skipped" };
  if (!failed) return { name, status: "passed" };
  // No file: TAP gives one only on failure, and a test's id must not change with its result.
  const message = details.filter((line) => line.trim() !== "---").join("\n");
  const field = (names: string) => new RegExp(`^[\\s#]*(?:${names}): +(?![|>])(.+)`, "m").exec(message)?.[1];
  const line = Number(/:(\d+):\d+/.exec(field("at|location") ?? "")?.[1] ?? field("line")) || undefined;
  return {
    name,
    status: "failed",
    message,
    line,
    expected: field("expected|wanted"),
    actual: field("actual|found|got"),
  };
}

/** A group is a test of its own only when it failed and none of its subtests did. */
function flatten(points: readonly Point[]): Reported[] {
  return points.flatMap(({ test, subtests }) => {
    const inner = flatten(subtests).map((subtest) => ({ ...subtest, name: `${test.name} > ${subtest.name}` }));
    const unexplained = test.status === "failed" && !inner.some(({ status }) => status === "failed");
    return !inner.length || unexplained ? [...inner, test] : inner;
  });
}
