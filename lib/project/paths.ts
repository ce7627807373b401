import picomatch from "picomatch";

/** Patterns for documentation, which is all that `document` may write and all that may change after a review. */
export const DOC_PATTERNS = [
  "**/*.{md,mdx,markdown,rst,adoc}",
  "{doc,docs}/**/*.txt",
  "**/{README,CHANGELOG,CHANGES,HISTORY,NEWS}{,.txt}",
];

/** A test for repository paths. Patterns are globs from the root, and match dot files too. */
export function matcher(patterns: readonly string[]): (file: string) => boolean {
  const matches = picomatch([...patterns], { dot: true });
  return (file) => matches(file);
}

export const isDoc = matcher(DOC_PATTERNS);

/** Files that say what set-up installs. */
export const isManifest = matcher(["**/{package.json,package-lock.json}"]);

export const isLockFile = matcher(["**/package-lock.json"]);
