import type { Environment } from "../base/secrets.ts";
import { oneLine, plain } from "../base/text.ts";
import type { RunEvent } from "../run/events.ts";
import { formatCost } from "../run/usage.ts";

const COLOURS = { dim: 2, red: 31, green: 32, yellow: 33 };

export function formatTime(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

type Output = Pick<NodeJS.WriteStream, "write"> & { isTTY?: boolean; columns?: number };

/** Shows a run's events: finished phases above one live line on a terminal, and plain lines in a log. */
export class Progress {
  readonly #output: Output;
  readonly #live: boolean;
  readonly #coloured: boolean;
  readonly #started = Date.now();
  readonly #timer?: NodeJS.Timeout;
  /** The open phases' labels, by key. */
  readonly #open = new Map<string, string>();
  #action = "";
  #cost = formatCost(0);
  #hidden = false;

  constructor(output: Output, env: Environment) {
    this.#output = output;
    this.#live = output.isTTY === true && env.TERM !== "dumb";
    this.#coloured = this.#live && !env.NO_COLOR;
    if (this.#live) this.#timer = setInterval(() => this.#draw(), 500).unref();
  }

  show(event: RunEvent): void {
    if (event.type === "start") {
      this.#line(`${event.resumed ? "Resuming run" : "Run"} ${event.id}`);
      if (event.model) this.#line(`${event.model}, capped at ${event.caps}`, "dim");
    } else if (event.type === "step" && event.depth === 0) {
      const label = event.attempt > 1 ? `${event.name} (attempt ${event.attempt})` : event.name;
      this.#open.set(event.key, label);
      this.#action = "";
      if (!this.#live) this.#line(`${this.#meter()} ${label}`);
    } else if (event.type === "step-done" && event.depth === 0) {
      this.#finish(event);
    } else if (event.type === "action") {
      this.#action = oneLine(event.text);
      if (!this.#live) this.#line(`${this.#meter()}   ${this.#action}`);
    } else if (event.type === "notice") {
      if (event.level === "warning") this.#line(`Warning: ${event.text}`, "yellow");
      else this.#line(event.text);
    } else if (event.type === "usage") {
      this.#cost = formatCost(event.usage.costUsd);
    }
    this.#draw();
  }

  /** Takes the live line away while `task` uses the terminal. */
  async suspended<T>(task: () => Promise<T>): Promise<T> {
    this.#erase();
    this.#hidden = true;
    try {
      return await task();
    } finally {
      this.#hidden = false;
    }
  }

  close(): void {
    clearInterval(this.#timer);
    this.#erase();
  }

  #finish({ key, name, ok, summary, replayed }: Extract<RunEvent, { type: "step-done" }>): void {
    const label = this.#open.get(key) ?? `${name} (from the journal)`;
    this.#open.delete(key);
    const [mark, colour] = ok === false ? (["✗", "red"] as const) : (["✓", "green"] as const);
    this.#line(`${this.#meter()} ${mark} ${label}${summary ? `: ${summary}` : ""}`, replayed ? "dim" : colour);
  }

  #meter(): string {
    return `[${formatTime(Date.now() - this.#started)} ${this.#cost}]`;
  }

  #line(text: string, colour?: keyof typeof COLOURS): void {
    this.#erase();
    this.#output.write(`${colour && this.#coloured ? `\x1b[${COLOURS[colour]}m${plain(text)}\x1b[0m` : plain(text)}\n`);
  }

  #erase(): void {
    if (this.#live && !this.#hidden) this.#output.write("\r\x1b[K");
  }

  #draw(): void {
    if (!this.#live || this.#hidden || !this.#open.size) return;
    const text = `${this.#meter()} … ${[...this.#open.values()].join(", ")}${this.#action && `: ${this.#action}`}`;
    // Wrapping is off while it is drawn, since wide characters would take a second line that cannot be erased.
    this.#output.write(`\r\x1b[K\x1b[?7l${oneLine(text, (this.#output.columns || 80) - 1)}\x1b[?7h`);
  }
}
