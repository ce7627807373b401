/** The options, request, repository or layer are wrong. The command exits 2; an imported workflow throws it. */
export class UsageError extends Error {
  override name = "UsageError";
}

/** A fault outside the work, such as set-up, the provider or the forge. The run ends `failed` and can be resumed. */
export class Fault extends Error {
  override name = "Fault";
}

export type StopStatus = "escalated" | "waiting" | "interrupted" | "failed";

/** Ends the run on purpose. Once thrown it is final: a script that catches it meets it again at its next step. */
export class Stop extends Error {
  override name = "Stop";
  readonly status: StopStatus;
  /** Markdown for the person who takes over. */
  readonly details: string;

  constructor(status: StopStatus, reason: string, details = "") {
    super(reason);
    this.status = status;
    this.details = details;
  }
}

/** Reads a field of a thrown value. Node's own errors fail `instanceof` inside a VM context, and SDKs throw plain objects. */
export function fieldOf(value: unknown, name: string): unknown {
  return typeof value === "object" && value !== null ? Reflect.get(value, name) : undefined;
}

export function messageOf(error: unknown): string {
  return String(fieldOf(error, "message") ?? error);
}

export function codeOf(error: unknown): unknown {
  return fieldOf(error, "code");
}

/** What to show a person: the message of an expected error, the stack of a bug. */
export function explain(error: unknown): string {
  const expected = error instanceof UsageError || error instanceof Fault || error instanceof Stop;
  return expected || fieldOf(error, "syscall") ? messageOf(error) : String(fieldOf(error, "stack") ?? error);
}
