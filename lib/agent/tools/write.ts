import fs from "fs-extra";
import { z } from "zod";
import { writeAtomic } from "../../base/files.ts";
import { confineWrite } from "./confine.ts";
import { defineTool } from "./tool.ts";

export const write = defineTool({
  name: "write",
  description: "Create a file, or replace a whole one.",
  input: z.object({ path: z.string(), content: z.string() }),
  readOnly: false,
  async run({ path, content }, context) {
    const { absolute } = confineWrite(context, path);
    writeAtomic(absolute, content, fs.statSync(absolute, { throwIfNoEntry: false })?.mode);
    return `Wrote ${path}.`;
  },
});
