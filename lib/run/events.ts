import type { Status } from "./records.ts";
import type { Usage } from "./usage.ts";

/** What a run tells whoever displays it. The library itself never prints. A later release may add types. */
export type RunEvent =
  /** `model` and `caps` are text for people. */
  | { type: "start"; id: string; branch: string; dir: string; resumed: boolean; model: string; caps: string }
  /** `depth` is 0 for a phase. `attempt` counts the steps of that name. `key` is opaque, and pairs it with its end. */
  | { type: "step"; key: string; name: string; depth: number; attempt: number }
  | { type: "step-done"; key: string; name: string; depth: number; replayed: boolean; ok?: boolean; summary?: string }
  /** What is happening now, such as a tool call or a test run. */
  | { type: "action"; text: string }
  | { type: "usage"; usage: Usage }
  /** `resume` is the command that goes on from here, if one can. */
  | { type: "end"; status: Status; resume?: string }
  | { type: "notice"; level: "info" | "warning"; text: string };
