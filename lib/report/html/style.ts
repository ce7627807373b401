import { html } from "./html.ts";

export const STYLE = html`<style>
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --sunk: #f0f2f5; --line: #dde1e7; --text: #1a1f27; --dim: #5a6472;
  --accent: #2f5fd0; --good: #13723a; --bad: #bb2230; --warn: #855800;
  --mono: ui-monospace, "SF Mono", Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1217; --card: #171b22; --sunk: #1f242d; --line: #2d343f; --text: #e4e8ee; --dim: #9aa5b4;
    --accent: #84a9ff; --good: #5fd08a; --bad: #ff8a91; --warn: #e7b657;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 60rem; margin: 0 auto; padding: 2rem 1rem 4rem; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif; overflow-wrap: anywhere;
  -webkit-text-size-adjust: 100%;
}
h1 { margin: .5rem 0; font-size: 1.65rem; line-height: 1.25; letter-spacing: -.01em; }
h2 { margin: 2.25rem 0 .75rem; font-size: 1.2rem; }
h3 { margin: 1.4rem 0 .5rem; font-size: .95rem; }
h4 { margin: .9rem 0 .3rem; font-size: .9rem; }
p, ul { margin: .5rem 0; }
ul { padding-left: 1.25rem; }
a { color: var(--accent); }
code, pre { font: .85rem/1.5 var(--mono); }
pre { margin: .5rem 0; padding: .6rem .75rem; border-radius: 6px; background: var(--sunk); white-space: pre-wrap; }
.good { color: var(--good); } .bad { color: var(--bad); } .warn { color: var(--warn); }
.note, dt, th, .aside { color: var(--dim); }
.note, .aside { font-size: .875rem; }
.lines { white-space: pre-line; }
.badge {
  display: inline-block; padding: .05rem .55rem; border-radius: 1rem; font-size: .8rem; font-weight: 600;
  white-space: nowrap; background: color-mix(in srgb, currentColor 12%, transparent);
}
.badge.plain { color: var(--dim); }
header .badge { margin-right: .5rem; padding: .15rem .75rem; font-size: .9rem; }

.card, .tiles > div { border: 1px solid var(--line); border-radius: 10px; background: var(--card); }
.card { margin: .5rem 0; overflow: hidden; }
.card.scroll { overflow-x: auto; }
.padded { padding: .5rem 1rem; }
.callout { margin: 1rem 0; border-left: 4px solid var(--warn); }
.tiles { display: flex; flex-wrap: wrap; gap: .5rem; margin: 1.1rem 0; }
.tiles > div { flex: 1 1 6.4rem; padding: .55rem .75rem; }
dt { font-size: .8rem; white-space: nowrap; }
dd { margin: 0; font-size: 1.1rem; font-weight: 600; line-height: 1.3; white-space: nowrap; }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.1rem; }
nav a { text-decoration: none; }

table { width: 100%; border-collapse: collapse; font-size: .9rem; }
th, td { padding: .45rem .75rem; text-align: left; vertical-align: top; }
th { font-size: .8rem; font-weight: 500; white-space: nowrap; }
td { border-top: 1px solid var(--line); }
.figures td { white-space: nowrap; font-variant-numeric: tabular-nums; vertical-align: middle; }
.figures :is(td, th):not(:first-child) { padding-left: 0; text-align: right; }
.figures td:has(.track) { width: 30%; min-width: 3.5rem; }
.track { display: block; height: .5rem; border-radius: 4px; background: var(--sunk); overflow: hidden; }
.track i { display: block; height: 100%; min-width: 3px; border-radius: 4px; background: currentColor; }
.track .plain { color: var(--accent); }

.card > * + :is(details, .item) { border-top: 1px solid var(--line); }
summary, .item { padding: .5rem .9rem; }
summary { position: relative; padding-right: 2rem; list-style: none; cursor: pointer; }
summary::-webkit-details-marker { display: none; }
summary::after { content: "›"; position: absolute; top: 50%; right: .9rem; translate: 0 -50%; color: var(--dim); }
details[open] > summary::after { transform: rotate(90deg); }
summary:hover { background: var(--sunk); }
.inside { padding: 0 .9rem .5rem; }
.inside details { margin: .4rem 0; border: 1px solid var(--line); border-radius: 6px; overflow: hidden; }
.split { display: flex; justify-content: space-between; gap: 1rem; }
.split > :last-child:not(:first-child) { flex: none; }

.step { display: grid; grid-template-columns: 1.1rem 6rem 1fr 9rem 7.5rem; gap: .1rem .6rem; align-items: center; }
.step > .aside { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums; }
.step .said { font-size: .9rem; }

.inside:has(> .diff) { padding: 0; }
.diff { width: 100%; font: .8rem/1.55 var(--mono); tab-size: 4; table-layout: fixed; }
.diff td { padding: 0 .5rem; border: 0; white-space: pre-wrap; }
.diff td:first-child { width: 3.4rem; color: var(--dim); text-align: right; user-select: none; white-space: nowrap; }
.diff .added { background: color-mix(in srgb, var(--good) 14%, transparent); }
.diff .removed { background: color-mix(in srgb, var(--bad) 14%, transparent); }
.diff .hunk { background: var(--sunk); color: var(--dim); }

.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(16rem, 100%), 1fr)); gap: .5rem; }
.charts .card { margin: 0; }
figcaption { margin: .2rem 0; font-size: .9rem; font-weight: 600; }
svg { display: block; width: 100%; }
svg text { fill: var(--dim); font-size: 11px; }
svg rect { fill: var(--accent); } svg rect.bad { fill: var(--bad); }
svg line { stroke: var(--line); } svg line.limit { stroke: var(--bad); stroke-dasharray: 4 3; }

@media (max-width: 44rem) {
  body { padding-top: 1.25rem; }
  h1 { font-size: 1.35rem; }
  th, td { padding: .4rem .5rem; }
  .step { grid-template-columns: 1.1rem 1fr auto; }
  .step > .aside { grid-area: 1 / 3; }
  .step .said, .step .track { grid-column: 2 / 4; }
  .step .track { height: .3rem; margin: .2rem 0; }
}
</style>`;
