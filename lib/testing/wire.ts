import type { Reply } from "./script.ts";

/** A reply with everything decided. */
export interface Answer extends Pick<Reply, "text" | "stop"> {
  id: string;
  model: string;
  calls: { id: string; name: string; json: string }[];
  usage: Required<NonNullable<Reply["usage"]>>;
}

/** A request in one provider's format, read. */
export interface Exchange {
  turn: number;
  results: string[];
  /** The events of a streamed answer: those that carry it, and those that say it is whole. */
  stream(answer: Answer): { content: string[]; closing: string[] };
}

export interface Wire {
  /** The end of the route's path. */
  route: string;
  /** An error event inside a stream. */
  overloaded: string;
  /** Throws for a request that the real service would reject. */
  read(body: unknown): Exchange;
}

export function event(type: string | undefined, fields: object): string {
  return `${type ? `event: ${type}\n` : ""}data: ${JSON.stringify({ type, ...fields })}\n\n`;
}

/** Text arrives in pieces, so that clients have to join them. */
export function pieces(text: string): string[] {
  return text.match(/.{1,400}/gsu) ?? [];
}

export function checkPairs(calls: readonly unknown[], results: readonly unknown[]): void {
  if (calls.toSorted().join() !== results.toSorted().join())
    throw new Error(`The calls [${calls}] do not match the results [${results}].`);
}
