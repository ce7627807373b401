import { z } from "zod";
import { counted } from "../../base/text.ts";
import { confineWrite } from "./confine.ts";
import { named, replaceText } from "./replace.ts";
import { maskNote, requireText, save, unmasked } from "./text-file.ts";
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
    const place = confineWrite(context, path);
    const file = await requireText(context, place);
    if (!file.whole) throw new Error(`${path} has ${counted(file.size, "byte")}, which is too large to edit here.`);
    const meant = (text: string) => unmasked(text.toWellFormed(), file.text, context.run.parts.secrets);
    const change = { old: meant(old_string), replacement: meant(new_string), all: replace_all };
    const { text, lines } = replaceText(file.text, change);
    save(place, file.encode(text));
    return `Edited ${path} at ${named(lines)}.${maskNote(change.replacement)}`;
  },
});
