/** What one of the doctor's checks found. Unless all is well, `detail` gives the cure. */
export interface Finding {
  status: "ok" | "warning" | "failed" | "skipped";
  detail: string;
}

export interface Check extends Finding {
  name: string;
}

/** Runs and reports one check, and says whether those that need it can go on. What `task` throws is its failure. */
export type Probe = (name: string, task: () => Promise<Finding> | Finding) => Promise<boolean>;

export const ok = (detail: string): Finding => ({ status: "ok", detail });
export const warning = (detail: string): Finding => ({ status: "warning", detail });
export const failed = (detail: string): Finding => ({ status: "failed", detail });
