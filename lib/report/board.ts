import type { Environment } from "../base/secrets.ts";
import { counted, oneLine, plain } from "../base/text.ts";
import type { RunEvent } from "../run/events.ts";
import { formatCost, type Usage } from "../run/usage.ts";
import type { RunResult } from "../workflow/result.ts";
import { formatTime } from "./progress.ts";

type Output = Pick<NodeJS.WriteStream, "write"> & { isTTY?: boolean; columns?: number; rows?: number };

interface Row {
  title: string;
  costUsd: number | null;
  phase?: string;
  since?: number;
}

/** Shows many runs at once: a live table of the open ones on a terminal, and a line for each phase in a log. */
export class Board {
  readonly #output: Output;
  readonly #timer?: NodeJS.Timeout;
  readonly #started = Date.now();
  readonly #open = new Map<string, Row>();
  #ended = 0;
  #endedUsd = 0;
  #drawnLines = 0;
  #lastNotice = "";

  constructor(output: Output, env: Environment) {
    this.#output = output;
    if (output.isTTY && env.TERM !== "dumb") this.#timer = setInterval(() => this.#draw(), 500).unref();
  }

  taken(id: string, title: string): void {
    this.#open.set(id, { title, costUsd: 0 });
  }

  event(id: string, event: RunEvent): void {
    const row = this.#open.get(id);
    if (!row) return;
    if (event.type === "usage") row.costUsd = event.usage.costUsd;
    if (event.type === "notice" && event.level === "warning") this.notice(event.text, id);
    if (event.type !== "step" || event.depth > 0) return;
    row.phase = event.name;
    row.since ??= Date.now();
    if (!this.#timer) this.line(`${this.#meter()} ${id} ${event.name}`);
  }

  ended(result: RunResult): void {
    const { id, status, usage } = result;
    const title = this.#open.get(id)?.title;
    this.#open.delete(id);
    this.#ended++;
    this.#endedUsd += usage.costUsd ?? 0;
    this.line(`${this.#meter()} ${id} ${status === "succeeded" ? "✓" : "✗"} ${status}: ${title}: ${upshot(result)}`);
  }

  /** What every run warns of in turn, such as a missing sandbox, is shown once. */
  notice(text: string, id?: string): void {
    if (text !== this.#lastNotice) this.line(`Warning: ${id ? `${id}: ` : ""}${text}`);
    this.#lastNotice = text;
  }

  line(text: string): void {
    this.#erase();
    this.#output.write(`${plain(text)}\n`);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#erase();
  }

  #meter(): string {
    const usd = [...this.#open.values()].reduce((sum, { costUsd }) => sum + (costUsd ?? 0), this.#endedUsd);
    return `[${formatTime(Date.now() - this.#started)} ${formatCost(usd)}]`;
  }

  #erase(): void {
    if (this.#drawnLines) this.#output.write(`\x1b[${this.#drawnLines}F\x1b[J`);
    this.#drawnLines = 0;
  }

  #draw(): void {
    const running = [...this.#open].flatMap(([id, { title, costUsd, phase, since }]) =>
      phase && since ? [[id, phase, formatTime(Date.now() - since), formatCost(costUsd), title]] : [],
    );
    const counts = `${this.#ended} ended, ${running.length} running, ${this.#open.size - running.length} to come`;
    // Lines that have scrolled off the top cannot be erased, and tmux keeps a copy of a screen that is erased whole.
    const shown = running.slice(0, Math.max((this.#output.rows || 24) - 3, 0));
    const lines = [...aligned(shown), `${this.#meter()} ${counts}`];
    this.#erase();
    // Wrapping is off meanwhile, so that each row takes one line.
    this.#output.write(`\x1b[?7l${plain(lines.join("\n"))}\n\x1b[?7h`);
    this.#drawnLines = lines.length;
  }
}

/** The last lines of a batch: each run, the totals, and what to do next. */
export function describeBatch(
  { id, runs, usage }: { id: string; runs: RunResult[]; usage: Usage },
  resume: { batch: string; run: string },
): string {
  const having = (status: string) => runs.filter((run) => run.status === status).length;
  const statuses = [...new Set(runs.map(({ status }) => status))];
  const tally = statuses.map((status) => `${having(status)} ${status}`).join(", ") || "no tasks";
  const lines = [
    ...aligned(runs.map((run) => [run.id, run.status, formatCost(run.usage.costUsd), upshot(run)])),
    `Batch ${id}: ${tally}. ${formatCost(usage.costUsd)}, ${counted(usage.requests, "request")}.`,
  ];
  if (having("escalated") + having("waiting")) lines.push(`  Answer a run  ${resume.run}`);
  if (having("succeeded") < runs.length) lines.push(`  Resume        ${resume.batch}`);
  return lines.join("\n");
}

function upshot({ reason, pullRequest, branch }: RunResult): string {
  return oneLine(reason ?? pullRequest?.url ?? branch, 200);
}

function aligned(rows: readonly string[][]): string[] {
  const widths = rows[0]?.map((_, column) => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0));
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths?.[column] ?? 0)).join("  ")}`.trimEnd());
}
