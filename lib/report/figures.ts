// How figures and tables read, in the terminal and on pages alike.
import { oneLine } from "../base/text.ts";

/** The first row is the head. */
export type Rows = readonly (readonly string[])[];

export function formatDuration(ms: number): string {
  const seconds = Math.round(ms / 1000);
  if (ms < 9950) return `${(ms / 1000).toFixed(1)} s`;
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function formatShare(share: number | null): string {
  return share === null ? "–" : `${Math.round(share * 100)}%`;
}

export function formatCount(count: number): string {
  return count.toLocaleString("en-US", { notation: count < 10_000 ? "standard" : "compact" });
}

export function formatDate(iso: string): string {
  return `${iso.slice(0, 10)} ${iso.slice(11, 16)}`;
}

/** Aligned columns for a terminal. A cell is one line, and cannot drive the terminal. */
export function columns(rows: Rows): string {
  const cells = rows.map((row) => row.map((cell) => oneLine(cell, 1000)));
  const widths: number[] = [];
  for (const row of cells)
    for (const [index, cell] of row.entries()) widths[index] = Math.max(widths[index] ?? 0, cell.length);
  const line = (row: string[]) => row.map((cell, index) => cell.padEnd(widths[index] ?? 0)).join("  ");
  return cells.map((row) => line(row).trimEnd()).join("\n");
}
