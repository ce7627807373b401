import path from "node:path";
import fs from "fs-extra";
import { z } from "zod";
import { goPaths } from "./go-modules.ts";
import { eventOf, readCaptured } from "./own-report.ts";
import { sourceOf } from "./report-files.ts";
import { loadError, outsideTests, type Reported, type Runner } from "./runner.ts";
import { shim } from "./stage.ts";

const text = z.string().optional();
const Event = z.object({ Action: z.string(), Package: text, Test: text, Output: text });
const STATUSES: Record<string, Reported["status"]> = { pass: "passed", fail: "failed", skip: "skipped" };

/** A test or a package. Without a status, it began and never ended. */
interface Progress {
  output: string;
  status?: Reported["status"];
}

interface Package extends Progress {
  tests: Map<string, Progress>;
}

export const go: Runner = {
  name: "go test",
  command: /\bgo test\b|\bgotestsum\b/,
  instrument(stage) {
    shim(stage, "go", "capture.sh");
    return {};
  },
  async read(aftermath) {
    if (!aftermath.written.some((file) => file.endsWith(".go.json"))) return [];
    const locate = await goPaths(aftermath);
    return readCaptured(aftermath, "go", (log, cwd) => {
      const { packages, compiler } = follow(log);
      return [...packages].flatMap(([name, found]) => casesOf(found, locate(name) ?? cwd, compiler));
    });
  },
};

/** Before Go 1.24, compile errors are plain text among the events. */
function follow(log: string): { packages: Map<string, Package>; compiler: string } {
  const packages = new Map<string, Package>();
  const named = (name: string) => {
    const found = packages.get(name) ?? { output: "", tests: new Map() };
    packages.set(name, found);
    return found;
  };
  let compiler = "";
  for (const line of log.split("\n")) {
    const event = eventOf(line, Event);
    if (!event?.Package) {
      const unbuilt = /^FAIL\s+(\S+) \[\w+ failed\]/.exec(line)?.[1];
      if (unbuilt) named(unbuilt).output += line;
      else compiler += event ? (event.Output ?? "") : `${line}\n`;
      continue;
    }
    const owner = named(event.Package);
    const test = event.Test?.startsWith("Benchmark") ? undefined : event.Test;
    if (test && !owner.tests.has(test)) owner.tests.set(test, { output: "" });
    const subject = (test && owner.tests.get(test)) || owner;
    subject.output += event.Output ?? "";
    // With -count, a test that failed once has failed.
    if (subject.status !== "failed") subject.status = STATUSES[event.Action] ?? subject.status;
  }
  return { packages, compiler };
}

function casesOf({ tests, output, status }: Package, folder: string, compiler: string): Reported[] {
  if (/\[(build|setup) failed\]/.test(output)) return [loadError(folder, compiler.trim() || output)];
  const places = tests.size ? declarations(folder) : undefined;
  const cases = [...tests].map(([name, test]): Reported => {
    const place = places?.get(name.split("/")[0] ?? "") ?? { file: folder };
    // Go 1.19 gives the package's result to a test that exited, so the test must have said it too.
    const ended = /--- (PASS|FAIL|SKIP): /.test(test.output) ? test.status : undefined;
    if (ended === "passed" || ended === "skipped") return { name, status: ended, ...place };
    const said = ended ? test.output : `The test never ended.\n${test.output}${output}`;
    return { name, status: "failed", ...place, ...failureOf(said, place.file) };
  });
  // A test program that reaches its end says PASS or FAIL, whatever its exit code.
  const sound =
    status === "skipped" || (status === "passed" && /^PASS$|\[no test files\]|^\s+\S+\s+coverage:/m.test(output));
  if (sound || cases.some((test) => test.status === "failed")) return cases;
  return [...cases, outsideTests(folder, `The package's tests did not end well.\n${output}`)];
}

function declarations(folder: string): Map<string, { file: string; line?: number }> {
  const places = new Map<string, { file: string; line: number }>();
  const names = fs.existsSync(folder) ? fs.readdirSync(folder).filter((name) => name.endsWith("_test.go")) : [];
  for (const file of names.map((name) => path.join(folder, name))) {
    for (const [index, line] of sourceOf(file).split("\n").entries()) {
      const name = /^func ((?:Test|Example|Fuzz)[^\s(]*)\(/.exec(line)?.[1];
      if (name) places.set(name, { file, line: index + 1 });
    }
  }
  return places;
}

function failureOf(output: string, file: string): Partial<Reported> {
  const message = output.replace(/^\s*(=== \w+|--- FAIL:) .*\n/gm, "").trim() || "A subtest failed.";
  const line = Number.parseInt(message.split(`${path.basename(file)}:`)[1] ?? "", 10);
  const start = message.slice(0, 2000);
  const testify = /expected\s*: (?<expected>.*)\n\s*actual\s*: (?<actual>.*)/.exec(start);
  const idiom = /(?:\bgot:?| =) (?<actual>.+?)[,;]? (?:want|wanted|expected):? (?<expected>.+)/.exec(start);
  return { message, ...(line ? { line } : {}), ...(testify ?? idiom)?.groups };
}
