// Journals written by hand, for what only reads them.
import path from "node:path";
import { put } from "./scratch.ts";

export const ended = (status, more = {}) => ({ type: "end", status, ...more });

/** The records of a finished phase, with `inside` between them. */
export const phase = (key, result, ...inside) => [
  { type: "begin", key },
  ...inside,
  { type: "done", key, result, artifact: { name: key.split("#")[0] } },
];

export const prompted = (key, version, text = "") => {
  return { type: "prompt", key, agent: "agent", model: "anthropic/m", system: "", text, version, notes: 0 };
};

export const spent = (key, costUsd, input = 100, cacheRead = 0) => {
  const tokens = { input, output: 10, cacheRead, cacheWrite: 0 };
  return {
    type: "spend",
    key,
    phase: key.split("#")[0],
    agent: "agent",
    model: "anthropic/m",
    requests: 1,
    tokens,
    costUsd,
  };
};

/** Stores a run whose records lie a second apart, and returns its folder. */
export function storeRun(env, id, records, { day = "2026-03-04", title = "Mend the cart", ...more } = {}) {
  const header = {
    ...{ type: "run", version: 1, id, workflow: "sdlc", repo: "/gone/shop", base: "main", baseCommit: "0".repeat(40) },
    ...{ branch: `phasekit/${id}`, request: { text: title, title, description: title }, settings: {} },
    ...{ project: { type: "node", language: "JavaScript", suites: [] }, ...more },
  };
  const line = (record, index) => `${JSON.stringify({ at: Date.parse(day) + index * 1000, ...record })}\n`;
  const dir = path.join(env.PHASEKIT_HOME, "runs", id);
  put(dir, { "journal.jsonl": [header, ...records.flat()].map(line).join("") });
  return dir;
}
