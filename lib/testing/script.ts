/** One answer of the scripted model. */
export interface Reply {
  text?: string;
  calls?: { name: string; input: unknown }[];
  /** How the answer ends, when not normally. */
  stop?: "cut-off" | "refusal";
  /**
   * In place of a whole answer: an HTTP status with `text` as its message, an error event inside the stream,
   * a stream that ends early or goes silent, or a dropped connection.
   */
  fault?: number | "overloaded" | "ends-early" | "stall" | "reset";
  /** The `retry-after` header of a fault, in seconds. */
  retryAfter?: number;
  /** By default, a token for every four characters, and none cached. `input` includes `cached`. */
  usage?: { input: number; output: number; cached?: number };
  delayMs?: number;
}

/** A request as the scripted model saw it. */
export interface SeenRequest {
  run: string;
  agent: string;
  model: string;
  /** How many answers the conversation already holds. */
  turn: number;
  /** Every piece of text in it. */
  text: string;
  /** The names of the tools offered. */
  tools: string[];
  /** The tool results so far, oldest first. */
  results: string[];
  /** In the provider's own format. */
  body: unknown;
}

/** The replies of each agent, by name. Each run gets them in order, and then the last one again. */
export type Script = Record<string, (Reply | ((request: SeenRequest) => Reply | Promise<Reply>))[]>;

/** A reply that calls one tool. */
export function call(name: string, input: unknown = {}): Reply {
  return { calls: [{ name, input }] };
}

/** A reply that ends the agent's work. */
export function submit(result: unknown): Reply {
  return call("submit", result);
}
