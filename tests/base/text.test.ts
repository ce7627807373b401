import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { fenced, oneLine, plain, shellQuote, truncate } from "../../lib/base/text.ts";
import { Ends } from "../../lib/workspace/ends.ts";

const SEEDED = { seed: 1, numRuns: 300 };
const texts = fc.string({ unit: fc.constantFrom("a", "é", "🧪", "\n", "`"), maxLength: 200, size: "max" });

test("a cut text fits, is well-formed, keeps its ends and counts what is missing", () => {
  const property = fc.property(texts, fc.nat(150), fc.constantFrom("ends", "head", "tail"), (text, max, keep) => {
    const cut = truncate(text, max, keep);
    const [start, missing = 0, end = ""] = cut.split(/\n\[… (\d+) characters cut …\]\n/);
    expect([cut.length <= max, cut.isWellFormed(), text.startsWith(start), text.endsWith(end)]).not.toContain(false);
    if (max > 30) expect(start.length + Number(missing) + end.length).toBe(text.length);
  });
  fc.assert(property, SEEDED);
});

test("a stream cut at any byte keeps its ends, with no broken character", () => {
  const property = fc.property(texts, fc.integer({ min: 1, max: 9 }), (text, size) => {
    const [ends, bytes] = [new Ends(20), Buffer.from(text)];
    for (let at = 0; at < bytes.length; at += size) ends.add(bytes.subarray(at, at + size));
    const [start, end] = ends.text().split(/\n\[… \d+ bytes cut …\]\n/);
    expect(end === undefined ? start === text : text.startsWith(start) && text.endsWith(end)).toBe(true);
    expect(ends.text().length).toBeLessThan(80);
  });
  fc.assert(property, SEEDED);
});

test("text cannot drive a terminal", () => {
  const text = "\u001b[2Ja\u001b]0;title\u0007b\r\u009b31mc\u202e\td\n";
  expect([plain(text), oneLine(text), oneLine("🧪🧪🧪", 4)]).toEqual(["abc\td\n", "abc d", "🧪…"]);
});

test("content cannot close its fence", () => {
  expect(fenced("````\nx\n")).toBe("`````\n````\nx\n`````");
});

test("a quoted word reaches a shell command as it is", () => {
  const words = ["", "it's", "$(touch x) `y` !z", "a\nb", "*", "~", "\\"];
  const printed = execFileSync("sh", ["-c", `printf '%s\\0' ${words.map(shellQuote).join(" ")}`], { encoding: "utf8" });
  expect(printed.split("\0").slice(0, -1)).toEqual(words);
});
