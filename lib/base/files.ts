import { randomBytes } from "node:crypto";
import path from "node:path";
import { fileURLToPath } from "node:url";
import fs from "fs-extra";
import { decode, garbledLine, isBinary } from "./encoding.ts";
import { codeOf, messageOf, UsageError } from "./errors.ts";
import { isInside, realPath } from "./paths.ts";

/** The folder that holds `package.json`, `prompts/` and `gates/`, from source and from `dist/` alike. */
export const packageRoot = findPackageRoot(path.dirname(fileURLToPath(import.meta.url)));

/** The folder that holds the `lib/` and `workflows/` that are running: the sources under tsx, and otherwise `dist/`. */
export const codeRoot = import.meta.url.endsWith(".ts") ? packageRoot : path.join(packageRoot, "dist");

function findPackageRoot(dir: string): string {
  const found = fs.existsSync(path.join(dir, "package.json")) || dir === path.dirname(dir);
  return found ? dir : findPackageRoot(path.dirname(dir));
}

const MAX_TEXT_BYTES = 1024 * 1024;
const MAX_REPORT_BYTES = 64 * 1024 * 1024;

/** The one reader for files that people write: requests, prompts, gates and skills. It reads pipes too. */
export function readText(file: string, maxBytes = MAX_TEXT_BYTES): string {
  try {
    const bytes = withOpen(file, "r", (fd) => readUpTo(fd, maxBytes + 1));
    if (bytes.length > maxBytes) throw new Error(`it is over the limit of ${maxBytes} bytes. Shorten it`);
    const text = decodeText(bytes);
    if (isBinary(text)) throw new Error("it is not plain text. Save it as UTF-8");
    const line = garbledLine(decode(bytes));
    if (line) throw new Error(`line ${line} is not in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8`);
    return text;
  } catch (error) {
    throw new UsageError(`Cannot read ${file}: ${CAUSES.get(codeOf(error)) ?? messageOf(error)}.`);
  }
}

const CAUSES = new Map<unknown, string>([
  ["ENOENT", "there is no such file. Check the path"],
  ["EISDIR", "it is a folder. Name a file"],
  ["EACCES", "you may not read it. Check its permissions"],
]);

/** Text in whichever encoding it was saved. Lines end in LF. */
export function decodeText(bytes: Buffer): string {
  return decode(bytes).text.toWellFormed().replace(/\r\n?/g, "\n");
}

/** Reads a file that a sandboxed command could have put in `root`, such as a test report. Nothing, if there is none. */
export function readInside(root: string, file: string, maxBytes = MAX_REPORT_BYTES): Buffer | undefined {
  const start = readStartInside(root, file, maxBytes);
  if (start && start.size > maxBytes) throw new Error(`${file} is over the limit of ${maxBytes} bytes.`);
  return start?.bytes;
}

/** The first bytes of such a file, and its size. A link out of `root` is refused, and so is a pipe, which would hang. */
export function readStartInside(root: string, file: string, maxBytes: number) {
  const real = realPath(path.resolve(root, file));
  if (!real) return undefined;
  const check = (place: string) => {
    if (!isInside(fs.realpathSync.native(root), place)) throw new Error(`${file} leads out of ${root}.`);
  };
  check(real);
  if (!fs.statSync(real).isFile()) throw new Error(`${file} is not a regular file.`);
  return withOpen(real, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK | fs.constants.O_NOFOLLOW, (fd) => {
    // A command that is still running could have swapped a folder for a link since the check.
    check(realPath(`/proc/self/fd/${fd}`) ?? real);
    const { size } = fs.fstatSync(fd);
    return { size, bytes: readUpTo(fd, Math.min(size, maxBytes)) };
  });
}

function withOpen<T>(file: string, flags: string | number, use: (fd: number) => T): T {
  const fd = fs.openSync(file, flags);
  try {
    return use(fd);
  } finally {
    fs.closeSync(fd);
  }
}

function readUpTo(fd: number, maxBytes: number): Buffer {
  const buffer = Buffer.allocUnsafe(maxBytes);
  let length = 0;
  for (let read = 1; read > 0 && length < maxBytes; length += read) {
    read = fs.readSync(fd, buffer, length, maxBytes - length, null);
  }
  return buffer.subarray(0, length);
}

/** The one way to write a file: a crash leaves the old content or the new, never a part. */
export function writeAtomic(file: string, content: string | Buffer, mode?: number): void {
  const draft = path.join(path.dirname(file), `.phasekit-${randomBytes(6).toString("hex")}.tmp`);
  try {
    fs.outputFileSync(draft, content, { flag: "wx", mode });
    if (mode !== undefined) fs.chmodSync(draft, mode);
    fs.renameSync(draft, file);
  } catch (error) {
    if (fs.existsSync(draft)) fs.rmSync(draft);
    throw error;
  }
}
