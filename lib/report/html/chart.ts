import { type Content, html } from "./html.ts";

export interface Chart {
  title: string;
  /** One bar each. A `null` leaves a gap. */
  points: readonly { label: string; value: number | null }[];
  format(value: number): string;
  /** Drawn as a line. Bars above it are marked. */
  limit?: number;
  /** The least that the scale reaches. */
  top?: number;
}

const [WIDTH, TOP, BOTTOM] = [280, 18, 112];
/** With more bars than this, their figures would overlap, and only the highest has one. */
const MAX_LABELLED = 6;

export function barChart({ title, points, format, limit, top = 0 }: Chart): Content {
  const highest = Math.max(0, ...points.map(({ value }) => value ?? 0));
  const scale = Math.max(highest, limit ?? 0, top) || 1;
  const yOf = (value: number) => BOTTOM - (value / scale) * (BOTTOM - TOP);
  const slot = WIDTH / points.length;
  const thickness = Math.min(slot * 0.7, 36);
  const peak = points.findIndex(({ value }) => value === highest);
  const draw = ({ label, value }: Chart["points"][number], index: number) => {
    if (value === null) return undefined;
    const [middle, y] = [slot * (index + 0.5), Math.min(yOf(value), BOTTOM - 1)];
    const x = Math.min(Math.max(middle, 22), WIDTH - 22);
    const labelled = points.length <= MAX_LABELLED || index === peak;
    return html`<rect class="${value > (limit ?? value) && "bad"}" x="${middle - thickness / 2}" y="${y}"
width="${thickness}" height="${BOTTOM - y}" rx="2"><title>${label}: ${format(value)}</title></rect>
${labelled && html`<text x="${x}" y="${y - 4}" text-anchor="middle">${format(value)}</text>`}`;
  };
  const rule = (y: number, kind?: string) => html`<line class="${kind}" x2="${WIDTH}" y1="${y}" y2="${y}"/>`;
  return html`<figure class="card padded">
<figcaption>${title} ${limit !== undefined && html`<span class="aside">limit ${format(limit)}</span>`}</figcaption>
<svg viewBox="0 0 ${WIDTH} 132" role="img" aria-label="${title}">
${rule(BOTTOM)}${limit !== undefined && rule(yOf(limit), "limit")}${points.map(draw)}
<text y="127">${points[0]?.label}</text>
${points.length > 1 && html`<text x="${WIDTH}" y="127" text-anchor="end">${points.at(-1)?.label}</text>`}
</svg></figure>`;
}
