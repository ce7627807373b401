import { randomBytes } from "node:crypto";
import path from "node:path";
import { fileURLToPath } from "node:url";
import fs from "fs-extra";
import { codeOf, messageOf, UsageError } from "./errors.ts";

/** The folder that holds `package.json`, `prompts/` and `gates/`, from source and from `dist/` alike. */
export const packageRoot = findPackageRoot(path.dirname(fileURLToPath(import.meta.url)));

function findPackageRoot(dir: string): string {
  const found = fs.existsSync(path.join(dir, "package.json")) || dir === path.dirname(dir);
  return found ? dir : findPackageRoot(path.dirname(dir));
}

const MAX_TEXT_BYTES = 1024 * 1024;

/** The one reader for files that people write: requests, prompts, gates and skills. */
export function readText(file: string, maxBytes = MAX_TEXT_BYTES): string {
  try {
    if (fs.statSync(file).size > maxBytes) throw new Error(`it is over the limit of ${maxBytes} bytes. Shorten it`);
    return decodeText(fs.readFileSync(file));
  } catch (error) {
    const cause = codeOf(error) === "ENOENT" ? "there is no such file. Check the path" : messageOf(error);
    throw new UsageError(`Cannot read ${file}: ${cause}.`);
  }
}

/** Decodes by byte-order mark, else as UTF-8, else as Windows-1252. Lines end in LF. */
export function decodeText(bytes: Buffer): string {
  const mark = bytes.subarray(0, 2).toString("hex");
  const encoding = mark === "fffe" ? "utf-16le" : mark === "feff" ? "utf-16be" : "utf-8";
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder("windows-1252").decode(bytes, { stream: true });
  }
  return text.replace(/\r\n?/g, "\n");
}

/** The one way to write a file: a crash leaves the old content or the new, never a part. */
export function writeAtomic(file: string, content: string | Buffer, mode?: number): void {
  const draft = path.join(path.dirname(file), `.phasekit-${randomBytes(6).toString("hex")}.tmp`);
  try {
    fs.outputFileSync(draft, content);
    if (mode !== undefined) fs.chmodSync(draft, mode);
    fs.renameSync(draft, file);
  } catch (error) {
    if (fs.existsSync(draft)) fs.rmSync(draft);
    throw error;
  }
}
