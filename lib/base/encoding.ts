import { isUtf8 } from "node:buffer";

/** A file's text, with the way back to its bytes: `encode(text)` gives exactly the bytes that were decoded. */
export interface Decoded {
  /** Without the byte-order mark. Line endings are as they were. */
  text: string;
  /** It is not Unicode, and was taken for Windows-1252. */
  guessed?: boolean;
  /** Throws for a character that the encoding cannot hold. */
  encode(text: string): Buffer;
}

/** Bytes 0x80 to 0x9F, where Windows-1252 differs from Latin-1. Node 20's own decoder gets them wrong. */
const WINDOWS = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
/** In bytes read as Latin-1: one UTF-8 character of several bytes, or else one stray byte. */
const HIGH_BYTES = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;
const SAMPLE_BYTES = 8000;

/** Decodes UTF-8, UTF-16 or Windows-1252. Any other legacy encoding reads wrongly, but keeps its bytes. */
export function decode(bytes: Buffer): Decoded {
  const start = bytes.toString("hex", 0, 3);
  const order = utf16Order(bytes, start);
  const mark = bytes.subarray(0, order ? Number(/^(fffe|feff)/.test(start)) * 2 : Number(start === "efbbbf") * 3);
  const body = bytes.subarray(mark.length);
  const decoded = order ? utf16(body, order) : singleBytes(body, mark.length > 0);
  return { ...decoded, encode: (changed) => Buffer.concat([mark, decoded.encode(changed)]) };
}

/** Git's own rule, applied after decoding so that UTF-16 counts as text. */
export function isBinary(text: string): boolean {
  return text.slice(0, SAMPLE_BYTES).includes("\0");
}

/** The first line that shows the guess to be wrong, or 0. Other code pages come out as runs of accents and signs. */
export function garbledLine({ text, guessed }: Decoded): number {
  const garbled = (line: string) =>
    /([ƒ‚].){3}/.test(line) || line.match(/[^\p{ASCII}\xa0«»“”‘’–—…]{4,}/gu)?.some((run) => new Set(run).size > 2);
  return guessed ? text.split("\n").findIndex(garbled) + 1 : 0;
}

/** By the mark. Without one, by the zero half of most characters. */
function utf16Order(bytes: Buffer, start: string): "little" | "big" | undefined {
  if (bytes.length % 2) return undefined;
  if (start.startsWith("fffe")) return "little";
  if (start.startsWith("feff")) return "big";
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  if (!sample.includes(0)) return undefined;
  const zeros = (half: number) => sample.filter((byte, index) => byte === 0 && index % 2 === half).length;
  if (zeros(1) > sample.length / 4 && !zeros(0)) return "little";
  return zeros(0) > sample.length / 4 && !zeros(1) ? "big" : undefined;
}

function utf16(bytes: Buffer, order: "little" | "big"): Decoded {
  const ordered = (units: Buffer) => (order === "big" ? Buffer.from(units).swap16() : units);
  return { text: ordered(bytes).toString("utf16le"), encode: (text) => ordered(Buffer.from(text, "utf16le")) };
}

function singleBytes(bytes: Buffer, markedUtf8: boolean): Decoded {
  if (isUtf8(bytes)) return { text: bytes.toString(), encode: (text) => Buffer.from(text) };
  const raw = bytes.toString("latin1");
  let lead = 0;
  for (const [unit] of raw.matchAll(HIGH_BYTES)) lead += unit.length > 1 ? 1 : -1;
  return markedUtf8 || lead > 0 ? damagedUtf8(raw) : windows1252(raw);
}

/** Each stray byte is carried as a lone surrogate, which no valid text has. */
function damagedUtf8(raw: string): Decoded {
  const character = (unit: string) => {
    const bytes = Buffer.from(unit, "latin1");
    return isUtf8(bytes) ? bytes.toString() : String.fromCharCode(...[...bytes].map((byte) => 0xdc00 + byte));
  };
  const piece = (part: string, index: number) => Buffer.from(part, index % 2 ? "latin1" : "utf8");
  return {
    text: raw.replace(HIGH_BYTES, character),
    encode: (text) => Buffer.concat(text.split(/([\udc80-\udcff]+)/u).map(piece)),
  };
}

function windows1252(raw: string): Decoded {
  const byte = (character: string) => {
    const index = WINDOWS.indexOf(character);
    if (index >= 0) return String.fromCharCode(0x80 + index);
    throw new Error(`The file is not UTF-8, and its encoding cannot hold "${character}". Use an escape or ASCII.`);
  };
  return {
    guessed: true,
    text: raw.replace(/[\x80-\x9f]/g, (unit) => WINDOWS.charAt(unit.charCodeAt(0) - 0x80)),
    encode: (text) => Buffer.from(text.replace(/[^\p{ASCII}\xa0-\xff]/gu, byte), "latin1"),
  };
}
