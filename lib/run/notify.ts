import { Fault, messageOf, UsageError } from "../base/errors.ts";
import { inert } from "../base/markdown.ts";
import { backoffMs, retry, retryAfterMs } from "../base/retry.ts";
import type { Environment } from "../base/secrets.ts";
import { digest, fenced, paragraphs, truncate } from "../base/text.ts";
import { recordsOf } from "./records.ts";
import type { Run } from "./run.ts";

export interface Notice {
  status: string;
  reason: string;
  /** The part of the handover that the reader gets. */
  context: string;
  /** The command that goes on from here. A closed run has none. */
  resume?: string;
  /** Written as the target writes mentions, such as `@team` or `<@U024BE7LH>`. */
  mention?: string;
}

/** Throws unless `target` is `issue`, a URL, or `env:NAME` for a variable that holds one. Returns the URL. */
export function webhookOf(target: string, env: Environment): string | undefined {
  if (target === "issue") return undefined;
  const url = target.startsWith("env:") ? env[target.slice(4)] : target;
  if (url && /^https?:\/\//.test(url) && URL.canParse(url)) return url;
  throw new UsageError(
    `Cannot notify "${target}". Use "issue", a webhook's URL, or env:NAME for a variable that holds one.`,
  );
}

/** Tells each target once for each place where the run stops. A target that cannot be reached is only a warning. */
export async function notify(run: Run, targets: readonly string[], notice: Notice): Promise<void> {
  const { journal, emit, env, supervisor } = run.parts;
  const place = recordsOf(journal.records, "done").length;
  for (const [index, target] of targets.entries()) {
    const key = `notified:${digest(`${target} ${place} ${notice.status} ${Boolean(notice.resume)}`)}`;
    if (recordsOf(journal.records, "memo").some((memo) => memo.key === key)) continue;
    try {
      await supervisor.beforeDelivery?.();
      const url = webhookOf(target, env);
      await (url ? post(run, url, key, notice) : comment(run, key, notice));
      journal.append({ type: "memo", key, value: true });
    } catch (error) {
      emit({ type: "notice", level: "warning", text: `Notification ${index + 1} was not sent: ${messageOf(error)}` });
    }
  }
}

async function comment(run: Run, key: string, { status, reason, context, resume, mention }: Notice): Promise<void> {
  const { forge, secrets } = run.parts;
  if (!run.request.issue) throw new Fault("this run has no issue to comment on.");
  const body = paragraphs(
    `${mention ?? ""} Run ${run.id} is ${status}: ${inert(reason)}`.trim(),
    context && fenced(truncate(context, 20_000)),
    resume && fenced(resume, "sh"),
  );
  await forge.comment(run.request.issue.number, `${run.id}:${key}`, secrets.mask(body));
}

/** `text` is what Slack shows. The other fields are for programs. */
async function post(run: Run, url: string, key: string, { mention, ...notice }: Notice): Promise<void> {
  const { secrets, env } = run.parts;
  const said = paragraphs(
    `Run ${run.id} is ${notice.status}: ${notice.reason}`,
    truncate(notice.context, 2500),
    notice.resume,
  );
  const text =
    `${mention ?? ""} ${said.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")}`.trim();
  const body = secrets.stringify({ text, id: run.id, branch: run.branch, issue: run.request.issue?.url, ...notice });
  const headers = { "content-type": "application/json", "idempotency-key": `${run.id}:${key}` };
  let refusal: Response | undefined;
  const send = async () => {
    refusal = undefined;
    const response = await fetch(url, { method: "POST", headers, body, signal: AbortSignal.timeout(15_000) });
    await response.body?.cancel();
    if (response.ok) return;
    refusal = response;
    throw new Fault(`the webhook answered ${response.status}.`);
  };
  const judge = () => ({
    retry: !refusal || refusal.status === 429 || refusal.status >= 500,
    afterMs: retryAfterMs(refusal?.headers.get("retry-after")),
  });
  await retry(send, { attempts: 3, baseMs: backoffMs(env), judge });
}
