import path from "node:path";
import fs from "fs-extra";
import { type Decoded, decode, isBinary } from "../../base/encoding.ts";
import { readStartInside, writeAtomic } from "../../base/files.ts";
import { MASK, type Secrets } from "../../base/secrets.ts";
import { counted } from "../../base/text.ts";
import type { Place } from "./confine.ts";
import type { ToolContext } from "./tool.ts";

export const MAX_FILE_BYTES = 16 * 1024 * 1024;

export interface TextFile extends Decoded {
  size: number;
  binary: boolean;
  /** False for a file past the limit, of which `text` is the start. */
  whole: boolean;
}

/** Nothing, if there is no such file. */
export function openText({ root, absolute, relative }: Place): TextFile | undefined {
  if (fs.statSync(absolute, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`${relative || "."} is a folder. Use list to see what is in it.`);
  }
  const start = readStartInside(root, relative, MAX_FILE_BYTES);
  if (!start) return undefined;
  const decoded = decode(start.bytes);
  return { ...decoded, size: start.size, binary: isBinary(decoded.text), whole: start.size <= MAX_FILE_BYTES };
}

/** A text file that must exist. The error for one that does not names the files that may have been meant. */
export async function requireText({ run }: ToolContext, place: Place): Promise<TextFile> {
  const file = openText(place);
  if (file?.binary) throw new Error(`${place.relative} is a binary file of ${counted(file.size, "byte")}.`);
  if (file) return file;
  const stem = (name: string) => path.parse(name).name.toLowerCase();
  const alike = (await run.parts.workspace.files()).filter((other) => stem(other) === stem(place.relative));
  const hint = alike.length ? `Did you mean ${alike.slice(0, 5).join(" or ")}?` : "Use list or search to find it.";
  throw new Error(`There is no file ${place.relative}. ${hint}`);
}

/** Replaces a file's content and keeps its mode. */
export function save({ absolute }: Place, bytes: Buffer): void {
  writeAtomic(absolute, bytes, fs.statSync(absolute, { throwIfNoEntry: false })?.mode);
}

/** The model reads a secret in `original` as a mask. Where it writes that mask back, the value is meant. */
export function unmasked(text: string, original: string, secrets: Secrets): string {
  if (!text.includes(MASK)) return text;
  const [value, another] = secrets.foundIn(original);
  if (!value) return text;
  if (another || original.includes(MASK)) {
    throw new Error(`${MASK} stands for several hidden values in this file. Use edit on text that does not hold it.`);
  }
  return text.replaceAll(MASK, () => value);
}

/** For a mask that stands for no value of this file, as when a line is copied from another. */
export function maskNote(written: string): string {
  return written.includes(MASK) ? ` ${MASK} went in as those letters, not as a value that it hides.` : "";
}
