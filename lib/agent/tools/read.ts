import fs from "fs-extra";
import { z } from "zod";
import { decodeText } from "../../base/files.ts";
import { truncate } from "../../base/text.ts";
import { confine } from "./confine.ts";
import { defineTool } from "./tool.ts";

export const read = defineTool({
  name: "read",
  description: "Read a file, with line numbers.",
  input: z.object({
    path: z.string(),
    offset: z.int().min(0).optional().describe("First line"),
    limit: z.int().min(1).optional().describe("Lines"),
  }),
  readOnly: true,
  async run({ path, offset = 1, limit = 2000 }, { run }) {
    const lines = decodeText(await fs.readFile(confine(run.worktree, path).absolute)).split("\n");
    const first = Math.max(offset, 1);
    const shown = lines.slice(first - 1, first - 1 + limit);
    return shown.map((line, index) => `${first + index}\t${truncate(line, 2000)}`).join("\n");
  },
});
