import { paragraphs, truncate } from "../base/text.ts";
import type { Entry } from "./conversation.ts";

const RECENT_RESULTS = 3;

/**
 * The first message of a conversation that replaces a longer one: the original prompt, then what was said and
 * done, the latest in most detail. Code writes it, so it costs nothing and works when no request fits any more.
 */
export function restartText(entries: readonly Entry[], maxChars: number): string {
  const original = entries.find((entry) => entry.type === "prompt")?.text ?? "";
  const recent = new Set<Entry>(entries.filter(({ type }) => type === "result").slice(-RECENT_RESULTS));
  const line = (entry: Entry): string[] => {
    if (entry.type === "result") return [`  → ${truncate(entry.text, recent.has(entry) ? maxChars / 12 : 200)}`];
    if (entry.type !== "turn") return [];
    const calls = entry.calls.map(({ name, input }) => `You called ${name} ${truncate(input, 300, "head")}`);
    return [...(entry.text ? [`You said: ${truncate(entry.text, 1000)}`] : []), ...calls];
  };
  const work = entries.flatMap(line).join("\n");
  const notes = entries.flatMap((entry) => (entry.type === "say" && entry.notes ? entry.text : []));
  const room = Math.max(maxChars - original.length, maxChars / 3);
  return paragraphs(
    truncate(original, Math.floor(work ? (maxChars * 2) / 3 : maxChars)),
    ...notes,
    work && "# Summary of your work so far",
    work &&
      "The conversation was restarted from this summary. Your changes are still in the files: read again what you need, and go on.",
    truncate(work, Math.floor(room), "tail"),
  );
}
