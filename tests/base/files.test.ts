import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { decode } from "../../lib/base/encoding.ts";
import { readInside, readText } from "../../lib/base/files.ts";
import { scratch } from "../support/scratch.ts";

const TEXT = "Größe – “€5”\nend\n";
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["a byte-order mark", Buffer.from(`\ufeff${TEXT}`)],
  ["CRLF", TEXT.replaceAll("\n", "\r\n")],
  ["CR", TEXT.replaceAll("\n", "\r")],
  ["UTF-16", utf16(`\ufeff${TEXT}`)],
  ["big-endian UTF-16", utf16(`\ufeff${TEXT}`).swap16()],
  ["UTF-16 without a mark", utf16(TEXT)],
  ["Windows-1252", Buffer.from("Gr\xf6\xdfe \x96 \x93\x805\x94\r\nend\r\n", "latin1")],
])("a file saved with %s reads as the clean one", (_, bytes) => {
  expect(readText(path.join(scratch({ file: bytes }), "file"))).toBe(TEXT);
});

test("what cannot be read as text is refused with the cause", () => {
  const dir = scratch({
    big: "x".repeat(11),
    cyrillic: Buffer.from("0acef8e8e1eae0", "hex"),
    zip: Buffer.from("PK\x03\x04\0\0\0"),
  });
  const reading = (file) => () => readText(path.resolve(dir, file), 10);
  expect(reading("big")).toThrow(/over the limit of 10 bytes/);
  expect(reading("/dev/zero")).toThrow(/over the limit/);
  expect(reading("cyrillic")).toThrow(/line 2 is not in UTF-8/);
  expect(reading("zip")).toThrow(/not plain text/);
  expect(reading(".")).toThrow(/is a folder/);
  expect(reading("none")).toThrow(/no such file/);
});

test("decoding and encoding gives back any bytes", () => {
  const units = fc.constantFrom("61", "00", "c3a9", "e9", "80", "81", "f09f92a9", "eda080", "efbbbf", "fffe", "feff");
  const property = fc.property(fc.array(units), (parts) => {
    const { text, encode } = decode(Buffer.from(parts.join(""), "hex"));
    return encode(text).toString("hex") === parts.join("");
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});

test("a report that is a link to the outside, a pipe or too large is refused", () => {
  const dir = scratch({ outside: "theirs", "in/report": "12345" });
  const root = path.join(dir, "in");
  fs.symlinkSync("../outside", path.join(root, "link"));
  fs.symlinkSync("..", path.join(root, "up"));
  execFileSync("mkfifo", [path.join(root, "pipe")]);
  expect([String(readInside(root, "report", 5)), readInside(root, "none")]).toEqual(["12345", undefined]);
  for (const file of ["link", "up/outside"]) expect(() => readInside(root, file)).toThrow(/leads out/);
  expect(() => readInside(root, "pipe")).toThrow(/not a regular file/);
  expect(() => readInside(root, "report", 4)).toThrow(/over the limit of 4 bytes/);
});
