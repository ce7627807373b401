import { signatureOf } from "../../lib/run/problem.ts";

test("two failures are the same whatever their times, paths and order", () => {
  expect(signatureOf(["adds: timed out after 120 ms at /tmp/a1/cart.js:3:9", "rounds at 2026-01-02T03:04:05Z"])).toBe(
    signatureOf(["rounds at 2026-05-06T07:08:09Z", "adds: timed out after 3.5 s at /tmp/b2/cart.js:40:1"]),
  );
});

test("another value or one failure fewer is progress", () => {
  const signatures = [["expected 5, got 6", "rounds"], ["expected 5, got 7", "rounds"], ["expected 5, got 6"]].map(
    signatureOf,
  );
  expect(new Set(signatures).size).toBe(3);
});
