import { z } from "zod";
import { confineWrite } from "./confine.ts";
import { rewriteText } from "./replace.ts";
import { maskNote, openText, save, unmasked } from "./text-file.ts";
import { defineTool } from "./tool.ts";

export const write = defineTool({
  name: "write",
  description: "Create a file, or replace a whole one.",
  input: z.object({ path: z.string(), content: z.string() }),
  readOnly: false,
  async run({ path, content }, context) {
    const place = confineWrite(context, path);
    if (path.endsWith("/")) throw new Error(`${path} names a folder. Write a file in it, and the folder is made.`);
    const old = openText(place);
    const text = unmasked(content.toWellFormed(), old?.text ?? "", context.run.parts.secrets);
    // The model saw neither the encoding nor the line endings, so it cannot have meant to change them.
    const keepsForm = old?.whole && !old.binary;
    save(place, keepsForm ? old.encode(rewriteText(old.text, text.replace(/^\ufeff/, ""))) : Buffer.from(text));
    return `Wrote ${path}.${maskNote(text)}`;
  },
});
