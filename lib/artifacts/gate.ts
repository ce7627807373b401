export interface Measurement {
  /** What cannot be measured does not block, and is never shown as passed. */
  status: "passed" | "failed" | "not-measured";
  detail: string;
}

/** One criterion of one gate, as it was judged. */
export interface GateResult extends Measurement {
  gate: string;
  check: string;
  severity: "blocker" | "warning";
}
