import path from "node:path";
import { writeAtomic } from "../base/files.ts";
import { fenced, paragraphs, section } from "../base/text.ts";
import { artifactFiles, manifestOf } from "./manifest.ts";
import { type JournalRecord, type RecordOf, recordsOf } from "./records.ts";

/**
 * Writes the readable views of the journal: the manifest, and the artifact and transcript of the step `key`,
 * or of every step. Nothing reads them back to run or resume.
 */
export function writeViews(
  dir: string,
  header: RecordOf<"run">,
  records: readonly JournalRecord[],
  key?: string,
): void {
  const write = (file: string, text: string) => writeAtomic(path.join(dir, file), `${text}\n`);
  const wanted = (other: string) => key === undefined || other === key;
  for (const { file, step } of artifactFiles(records).filter(({ step }) => wanted(step.key))) {
    write(`${file}.json`, JSON.stringify(step.result ?? null, null, 2));
    if (step.artifact?.markdown !== undefined) write(`${file}.md`, step.artifact.markdown);
  }
  const conversations = new Map(recordsOf(records, "prompt").map((prompt) => [prompt.key, prompt.agent]));
  for (const [index, [conversation, agent]] of [...conversations].entries()) {
    const file = `transcripts/${String(index + 1).padStart(2, "0")}-${agent.replace(/[^\w-]/g, "_")}.md`;
    if (wanted(conversation)) write(file, transcriptOf(records, conversation));
  }
  write("manifest.json", JSON.stringify(manifestOf(header, records), null, 2));
}

export function transcriptOf(records: readonly JournalRecord[], key: string): string {
  const entries = recordsOf(records, "prompt", "say", "turn", "result").filter((record) => record.key === key);
  const entry = (record: (typeof entries)[number]) => {
    if (record.type === "prompt")
      return section(`Prompt for ${record.model}`, fenced(paragraphs(record.system, record.text)));
    if (record.type === "say") return section("phasekit", record.text);
    if (record.type === "result") return section(`Result (${record.outcome})`, fenced(record.text), 3);
    return section(
      "Model",
      paragraphs(record.text, ...record.calls.map((call) => fenced(`${call.name} ${call.input}`))),
    );
  };
  return paragraphs(`# ${key}`, ...entries.map(entry));
}
