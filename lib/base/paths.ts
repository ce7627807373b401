import path from "node:path";
import fs from "fs-extra";

const MAX_LINKS = 40;

/** Whether `place` is `folder` or lies in it. Both must be absolute. Links are not resolved. */
export function isInside(folder: string, place: string): boolean {
  return place === folder || place.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);
}

/** Where an absolute path really is, or nothing when it does not exist or cannot be reached. */
export function realPath(place: string): string | undefined {
  try {
    // Asking first is much quicker than an error, and most of the paths that the sandbox asks about are missing.
    return fs.existsSync(place) ? fs.realpathSync.native(place) : undefined;
  } catch {
    return undefined;
  }
}

/** Like `realPath`, for a path whose end, or whose link's target, does not exist yet. */
export function resolveLinks(file: string, hops = 0): string {
  const real = realPath(file);
  if (real) return real;
  if (hops > MAX_LINKS) throw new Error(`${file} is a loop of links.`);
  const place = path.join(resolveLinks(path.dirname(file), hops), path.basename(file));
  const isLink = fs.lstatSync(place, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? resolveLinks(path.resolve(path.dirname(place), fs.readlinkSync(place)), hops + 1) : place;
}

/** The folders of a `PATH`. Relative ones are left out: they would find programs in whatever folder we start in. */
export function searchPath(list = ""): string[] {
  return list.split(path.delimiter).filter((entry) => path.isAbsolute(entry));
}

/** Where the program `name` is. A path is taken as it stands. */
export function findProgram(name: string, list = "/usr/bin:/bin"): string | undefined {
  if (name.includes(path.sep)) return name;
  const candidates = searchPath(list).map((folder) => path.join(folder, name));
  return candidates.find((file) => fs.existsSync(file) && fs.statSync(file).isFile());
}
