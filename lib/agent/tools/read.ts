import { z } from "zod";
import { counted, truncate } from "../../base/text.ts";
import { confineRead } from "./confine.ts";
import { flatten } from "./replace.ts";
import { MAX_FILE_BYTES, requireText } from "./text-file.ts";
import { defineTool, MAX_RESULT_CHARS } from "./tool.ts";

const MAX_LINE_CHARS = 2000;
/** Leaves room for the note at the end. */
const MAX_PAGE_CHARS = MAX_RESULT_CHARS - 500;

export const read = defineTool({
  name: "read",
  description: "Read a file, with line numbers.",
  input: z.object({
    path: z.string(),
    offset: z.int().min(0).optional().describe("First line"),
    limit: z.int().min(1).optional().describe("Lines"),
  }),
  readOnly: true,
  async run({ path, offset = 1, limit = 2000 }, context) {
    const { text, size, whole } = await requireText(context, confineRead(context, path));
    if (!text) return `${path} is empty.`;
    const lines = flatten(text).replace(/\n$/, "").split("\n");
    const huge = `Only the first ${counted(MAX_FILE_BYTES, "byte")} of ${counted(size, "byte")} can be read. Use search.`;
    const first = Math.max(offset, 1);
    if (first > lines.length) throw new Error(whole ? `${path} has only ${counted(lines.length, "line")}.` : huge);

    const page: string[] = [];
    let room = MAX_PAGE_CHARS;
    for (const line of lines.slice(first - 1, first - 1 + limit)) {
      const row = `${first + page.length}\t${truncate(line, MAX_LINE_CHARS)}`;
      room -= row.length + 1;
      if (room < 0) break;
      page.push(row);
    }
    const next = first + page.length;
    if (next <= lines.length)
      page.push(`[${counted(lines.length - next + 1, "more line")}. Go on with offset ${next}.]`);
    return [...page, ...(whole ? [] : [`[${huge}]`])].join("\n");
  },
});
