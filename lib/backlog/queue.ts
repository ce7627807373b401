import { once } from "node:events";
import { createRequire } from "node:module";
import path from "node:path";
import type { Processor, Queue, Worker, WorkerOptions } from "bullmq";
import { Fault, fieldOf, messageOf, UsageError } from "../base/errors.ts";
import { backoffMs, retry } from "../base/retry.ts";
import type { Environment } from "../base/secrets.ts";
import { digest, oneLine } from "../base/text.ts";
import { parseRemote } from "../forges/remote.ts";
import type { Repository } from "../workspace/repository.ts";

const DRIVERS: Record<string, string> = {
  "postgres:": "pg",
  "postgresql:": "pg",
  "redis:": "ioredis",
  "rediss:": "ioredis",
};
const CONNECT_MS = 10_000;

/** A repository's part of a BullMQ server. */
export interface Connection {
  /** The repository and the server, for people. It holds no password. */
  label: string;
  jobs: Queue;
  /** Nothing takes jobs from it: it holds what workers share. */
  ledger: Queue;
  worker(processor: Processor, options: Omit<WorkerOptions, "connection">): Worker;
  /** Rides out a short outage, then throws a `Fault`. */
  patiently<T>(exchange: () => Promise<T>, signal?: AbortSignal): Promise<T>;
  explain(error: unknown): string;
  close(): Promise<void>;
}

/** `address` is a URL, or `env:NAME` for a variable that holds one. */
export async function connectQueue(address: string, repository: Repository, env: Environment): Promise<Connection> {
  const url = parseAddress(address, env);
  const postgres = DRIVERS[url.protocol] === "pg";
  const bullmq = await load(DRIVERS[url.protocol] ?? "");
  const server = `${url.protocol}//${url.host}${url.pathname}`;
  const project = projectOf(repository);
  const name = `phasekit-${digest(project)}`;
  // Both back ends have one interface, but BullMQ's types tie each class to one of them. We use Redis's for both.
  const backend = (postgres ? bullmq.createPostgresBackend : undefined) as undefined;
  const connection = postgres
    ? ({ connectionString: url.href, migrate: true, connectionTimeoutMillis: CONNECT_MS, max: 4 } as object)
    : { url: url.href };
  // Errors surface where they are awaited, and BullMQ prints those that nobody listens to.
  const open = (queue: string) => new bullmq.Queue(queue, { connection }, backend).on("error", () => {});
  const [jobs, ledger] = [open(name), open(`${name}-ledger`)];
  const close = async () => void (await Promise.allSettled([jobs.close(), ledger.close()]));
  const explain = (error: unknown) => {
    const said = messageOf(error) || String(fieldOf(error, "code"));
    return `Cannot use the queue at ${server}: ${oneLine(said, 300)}.`;
  };
  try {
    await ready(jobs);
  } catch (error) {
    await close();
    throw new Fault(`${explain(error)} Check that it is running, and check --queue.`);
  }
  return {
    label: `${project} at ${server}`,
    jobs,
    ledger,
    explain,
    close,
    worker: (processor, options) => new bullmq.Worker(name, processor, { ...options, connection }, backend),
    async patiently(exchange, signal) {
      const policy = { attempts: 10, baseMs: backoffMs(env) / 10, judge: () => ({ retry: true }) };
      return retry(exchange, { ...policy, signal }).catch((error: unknown) => {
        throw new Fault(explain(error));
      });
    },
  };
}

/** Whether the address can be written down. */
export function hasPassword(address: string): boolean {
  return /@|password/i.test(address) && !address.startsWith("env:");
}

function parseAddress(address: string, env: Environment): URL {
  const text = address.startsWith("env:") ? (env[address.slice(4)] ?? "") : address;
  if (URL.canParse(text) && new URL(text).protocol in DRIVERS) return new URL(text);
  throw new UsageError("--queue takes a postgres:// or redis:// URL, or env:NAME for a variable that holds one.");
}

async function load(driver: string): Promise<typeof import("bullmq")> {
  try {
    const fromBullmq = createRequire(createRequire(import.meta.url).resolve("bullmq"));
    fromBullmq.resolve(driver);
  } catch {
    throw new UsageError(`This queue needs two optional packages beside phasekit. Run: npm install bullmq@6 ${driver}`);
  }
  return import("bullmq");
}

/** The same in every clone, whichever protocol it uses, so that a worker gets only its own repository's jobs. */
function projectOf({ origin, root }: Repository): string {
  return (parseRemote(origin)?.project ?? path.basename(origin ?? root, ".git")).toLowerCase();
}

/** Redis would try to connect for ever, so its first error is taken as the answer. */
async function ready(queue: Queue): Promise<void> {
  const over = new AbortController();
  const timer = setTimeout(() => over.abort(), CONNECT_MS);
  try {
    const failure = once(queue, "error", { signal: over.signal }).then(
      ([error]) => Promise.reject(error),
      () => Promise.reject(new Error(`no answer in ${CONNECT_MS / 1000} seconds`)),
    );
    await Promise.race([queue.waitUntilReady(), failure]);
  } finally {
    clearTimeout(timer);
    over.abort();
  }
}
