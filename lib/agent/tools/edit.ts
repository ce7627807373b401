import fs from "fs-extra";
import { z } from "zod";
import { writeAtomic } from "../../base/files.ts";
import { confineWrite } from "./confine.ts";
import { defineTool } from "./tool.ts";

export const edit = defineTool({
  name: "edit",
  description: "Replace text in a file. old_string must match exactly once, unless replace_all is set.",
  input: z.object({
    path: z.string(),
    old_string: z.string(),
    new_string: z.string(),
    replace_all: z.boolean().optional(),
  }),
  readOnly: false,
  async run({ path, old_string, new_string, replace_all }, context) {
    const { absolute } = confineWrite(context, path);
    const bytes = (text: string) => Buffer.from(text).toString("latin1");
    const pieces = fs.readFileSync(absolute, "latin1").split(bytes(old_string));
    if (!old_string || pieces.length === 1)
      throw new Error(`old_string is not in ${path}. Read the file and try again.`);
    if (pieces.length > 2 && !replace_all)
      throw new Error(`old_string is in ${path} ${pieces.length - 1} times. Add context.`);
    writeAtomic(absolute, Buffer.from(pieces.join(bytes(new_string)), "latin1"), fs.statSync(absolute).mode);
    return `Edited ${path}.`;
  },
});
