import { Fault } from "../base/errors.ts";
import { retry } from "../base/retry.ts";
import type { Environment } from "../base/secrets.ts";
import { type Diagnosis, diagnose } from "./faults.ts";
import type { ModelRequest, Turn } from "./model.ts";
import { providerOf, splitModel } from "./providers.ts";
import { Watchdog } from "./watchdog.ts";

/** A request that failed for good, after any retries. */
export class ModelFault extends Fault {
  readonly kind: Diagnosis["kind"];

  constructor(model: string, { kind, message }: Diagnosis) {
    super(`${model}: ${message.replace(/\.$/, "")}. ${CURES[kind]}`);
    this.kind = kind;
  }
}

const CURES: Record<Diagnosis["kind"], string> = {
  transient: "Check the base URL and the provider's status, then resume.",
  "rate-limit": "The rate limit did not lift. Resume later.",
  overflow: "The prompt does not fit. Resume with a --model that has a larger context window.",
  key: "The key was refused. Set a valid one, then resume.",
  credit: "The account has no credit. Add some, then resume.",
  model: "Check the model id and the base URL, then resume with --model.",
  rejected: "The provider rejected the request. Resume with another --model, or report this.",
};

export interface AskOptions extends ModelRequest {
  /** Runs before every attempt, and may throw to stop. */
  before(): Promise<void>;
  onRetry(fault: Diagnosis, waitMs: number): void;
}

export type Ask = (options: AskOptions) => Promise<Turn>;

/** Connects to a model under the one retry policy that all providers share. A partial turn is never returned. */
export async function connectModel(model: string, env: Environment): Promise<Ask> {
  const { connect } = await providerOf(model, env).load();
  const watchdog = new Watchdog((Number(env.PHASEKIT_IDLE_SECONDS) || 240) * 1000);
  const complete = connect(splitModel(model).id, env, watchdog.fetch);
  return async ({ before, onRetry, ...request }) => {
    let fault: Diagnosis | undefined;
    const attempt = async () => {
      fault = undefined;
      await before();
      return watchdog
        .watch(request.signal, (signal) => complete({ ...request, signal }))
        .catch((error: unknown) => {
          fault = diagnose(error);
          throw new ModelFault(model, fault);
        });
    };
    return retry(attempt, {
      attempts: 8,
      baseMs: Number(env.PHASEKIT_BACKOFF_MS) || 500,
      signal: request.signal,
      judge: () => ({ retry: fault?.kind === "transient" || fault?.kind === "rate-limit", afterMs: fault?.afterMs }),
      onRetry: (_, waitMs) => fault && onRetry(fault, waitMs),
    });
  };
}
