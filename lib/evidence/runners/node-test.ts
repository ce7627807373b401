import path from "node:path";
import { pathToFileURL } from "node:url";
import fs from "fs-extra";
import { z } from "zod";
import type { Runner } from "./runner.ts";

const REPORTER = `import fs from "node:fs";
import { inspect } from "node:util";
export default async function* (events) {
  const tests = [];
  const titles = [];
  for await (const { type, data } of events) {
    if (type === "test:stderr" || type === "test:stdout") yield data.message;
    if (type === "test:start") titles.splice(data.nesting, Infinity, data.name);
    if ((type !== "test:pass" && type !== "test:fail") || data.details.type === "suite") continue;
    const cause = data.details.error?.cause ?? data.details.error;
    const compared = cause && typeof cause === "object" && "expected" in cause;
    tests.push({
      file: data.file, line: data.line, name: [...titles.slice(0, data.nesting), data.name].join(" > "),
      status: data.skip || data.todo ? "skipped" : type === "test:pass" ? "passed" : "failed",
      message: cause && String(cause.message ?? cause),
      expected: compared ? inspect(cause.expected) : undefined, actual: compared ? inspect(cause.actual) : undefined,
    });
  }
  fs.writeFileSync(new URL(process.pid + ".json", import.meta.url), JSON.stringify(tests));
}
`;

const text = z.string().optional();
const Report = z.array(
  z.object({
    ...{ file: text, message: text, expected: text, actual: text },
    name: z.string(),
    line: z.number().optional(),
    status: z.enum(["passed", "failed", "skipped"]),
  }),
);

export const nodeTest: Runner = {
  name: "node:test",
  detects: (expanded) => /\b(node|tsx)\b.*\s--test\b/.test(expanded),
  instrument({ reports, env }) {
    const reporter = path.join(reports, "reporter.mjs");
    fs.writeFileSync(reporter, REPORTER);
    return { env: { NODE_OPTIONS: `${env.NODE_OPTIONS ?? ""} --test-reporter=${pathToFileURL(reporter)}` } };
  },
  read({ reports }) {
    const files = fs.readdirSync(reports).filter((file) => file.endsWith(".json"));
    if (!files.length) return undefined;
    const tests = files.flatMap((file) => Report.parse(fs.readJsonSync(path.join(reports, file))));
    // Node reports a file as a test of its own when it has none, or cannot be loaded.
    return tests.flatMap((test) => {
      if (test.name !== test.file) return test;
      return test.status === "failed" ? { ...test, name: "(the file)", loadError: true } : [];
    });
  },
};
