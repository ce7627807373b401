import path from "node:path";
import { headOf } from "./report-files.ts";
import { type Aftermath, loadError, type Report, type Reported, type Runner } from "./runner.ts";
import { type Element, readXml } from "./xml.ts";

const JVM_REPORTS = /\/(surefire-reports|failsafe-reports|build\/test-results)\//;

export const junit: Runner = {
  name: "JUnit XML",
  command: /\b(mvnw?|gradlew?)\b/,
  read(aftermath, seen) {
    // Beside a runner that has reported, a JUnit file is most likely its own tests over again.
    const candidates = aftermath.written.filter(
      (file) => file.endsWith(".xml") && (!seen.length || JVM_REPORTS.test(file)),
    );
    const reports = candidates.filter((file) => /<testsuites?[\s>/]/.test(headOf(file)));
    return readJunit(reports, aftermath);
  },
};

export async function readJunit(files: readonly string[], aftermath: Aftermath): Promise<Report[]> {
  if (!files.length) return [];
  const locate = classLocator(await aftermath.files());
  const reports: Report[] = [];
  for (const file of files) reports.push({ tests: casesUnder(await readXml(file), [], locate) });
  return reports;
}

type Locate = (className: string) => { file: string; inner: string[] } | undefined;

/** Finds the file of `com.shop.CartTest$Empty` or `tests.test_cart.TestEmpty`, and what the name says beyond it. */
function classLocator(files: readonly string[]): Locate {
  const byName = new Map<string, string>();
  for (const file of files) {
    if (!/\.(java|kt|groovy|scala|py|rb|php|cs)$/.test(file)) continue;
    const parts = file.replace(/\.\w+$/, "").split("/");
    for (const index of parts.keys()) {
      const name = parts.slice(index).join(".");
      if (index === 0 || !byName.has(name)) byName.set(name, file);
    }
  }
  return (className) => {
    const parts = className.split(/[.$]/);
    for (let length = parts.length; length > 0; length--) {
      const file = byName.get(parts.slice(0, length).join("."));
      if (file) return { file, inner: parts.slice(length) };
    }
    return undefined;
  };
}

function casesUnder(element: Element, suites: readonly Element[], locate: Locate): Reported[] {
  if (element.tag === "testcase") return [caseOf(element, suites, locate)];
  const within = element.tag === "testsuite" ? [...suites, element] : suites;
  return element.children.flatMap((child) => {
    if (child.tag !== "error" && child.tag !== "failure") return casesUnder(child, within, locate);
    return loadError(element.attributes.file ?? locate(element.attributes.name ?? "")?.file, messageOf(child));
  });
}

function caseOf({ attributes, children }: Element, suites: readonly Element[], locate: Locate): Reported {
  const { name = "", classname = "", status = "" } = attributes;
  const located = locate(classname);
  const file = attributes.file ?? suites.findLast((suite) => suite.attributes.file)?.attributes.file ?? located?.file;
  // Some runners give every test the same class, and tell them apart by their suites.
  const groups = located?.inner ?? [...suites.map((suite) => suite.attributes.name), classname];
  const titles = new Set([...groups.filter((title) => title && title !== file), name]);
  const test = { file, name: [...titles].join(" > "), line: Number(attributes.line) || undefined };

  const problem = children.find(({ tag }) => tag === "failure" || tag === "error");
  if (problem?.attributes.message === "collection failure") return loadError(locate(name)?.file, messageOf(problem));
  if (problem) return { ...test, status: "failed", ...failureOf(messageOf(problem), file) };
  if (/^(fail|error)/.test(status)) return { ...test, status: "failed" };
  const skipped = children.some(({ tag }) => tag === "skipped") || /^(notrun|disabled|skipped)$/.test(status);
  return { ...test, status: skipped ? "skipped" : "passed" };
}

function messageOf({ attributes: { message = "" }, text }: Element): string {
  return text.includes(message) ? text : `${message}\n${text}`.trim();
}

function failureOf(message: string, file: string | undefined): Partial<Reported> {
  const line = file && Number.parseInt(message.split(`${path.basename(file)}:`)[1] ?? "", 10);
  const values = /expected: ?<(?<expected>.*)> but was: ?<(?<actual>.*)>/.exec(message.slice(0, 2000));
  return { message, ...(line ? { line } : {}), ...values?.groups };
}
