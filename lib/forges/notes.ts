import { truncate } from "../base/text.ts";
import type { Comment } from "./forge.ts";
import type { Host, Note } from "./host.ts";

/** Ends what we write, unseen, so that it can be found again. */
export const MARK = /<!-- phasekit:\S* -->\s*$/;

function markOf(key: string): string {
  return `<!-- phasekit:${key.replace(/[^\w:.]/gu, (sign) => `%${sign.codePointAt(0)};`)} -->`;
}

export function hasMark(body: string, key: string): boolean {
  return body.trimEnd().endsWith(markOf(key));
}

export function marked({ maxBodyChars }: Host, text: string, key: string): string {
  const end = `\n\n${markOf(key)}`;
  return truncate(text, maxBodyChars - end.length) + end;
}

/** Anyone can copy a mark, so it counts only from ourselves, or from someone who could push anyway. */
export async function keyed(host: Host, notes: readonly Note[], key: string): Promise<Note | undefined> {
  for (const note of notes) {
    const { author, body } = note;
    if (author && hasMark(body, key) && ((await host.isUs(author)) || (await host.canWrite(author)))) return note;
  }
  return undefined;
}

/** The notes that may steer a run: not ours, not a program's, and from someone who has write access now. */
export async function fromWriters(host: Host, notes: readonly Note[]): Promise<Comment[]> {
  const writers = new Map<string, boolean>();
  const comments: Comment[] = [];
  for (const { id, author, body, file, line } of notes) {
    if (!author || author.bot || !body.trim() || MARK.test(body)) continue;
    if (!writers.has(author.name)) writers.set(author.name, await host.canWrite(author));
    if (writers.get(author.name)) comments.push({ id: String(id), author: author.name, body, file, line });
  }
  return comments;
}
