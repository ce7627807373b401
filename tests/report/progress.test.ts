import { Progress } from "../../lib/report/progress.ts";

function shown(isTTY, env = {}) {
  let text = "";
  const progress = new Progress({ isTTY, columns: 60, write: (piece) => (text += piece) }, env);
  progress.show({ type: "step", key: "fix#2", name: "fix", depth: 0, attempt: 2 });
  progress.show({ type: "usage", usage: { costUsd: 1.5 } });
  progress.show({ type: "action", text: "shell \x1b]0;title\x07\x1b[2Jnpm test" });
  progress.show({ type: "step-done", key: "fix#2", name: "fix", depth: 0, replayed: false, summary: "Mended." });
  progress.close();
  return text.replace(/\d+:\d\d/g, "TIME");
}

test("a log gets plain lines with phase, attempt, action, time and cost", () => {
  expect(shown(false)).toBe(
    "[TIME $0.00] fix (attempt 2)\n[TIME $1.50]   shell npm test\n[TIME $1.50] ✓ fix (attempt 2): Mended.\n",
  );
});

test("a terminal gets the action on a live line, and only finished phases stay", () => {
  expect(shown(true)).toContain("… fix (attempt 2): shell npm test");
  expect(shown(true).split("\n")).toHaveLength(2);
});

test("NO_COLOR turns colours off", () => {
  expect(shown(true)).toContain("\x1b[32m");
  expect(shown(true, { NO_COLOR: "1" })).not.toContain("\x1b[32m");
});
