import { z } from "zod";
import { matcher } from "../../project/paths.ts";
import { defineTool, Refusal } from "./tool.ts";

const MAX_FILES = 500;

export const list = defineTool({
  name: "list",
  description: "List the project's files, or those matching a glob such as src/**/*.ts.",
  input: z.object({ glob: z.string().optional() }),
  readOnly: true,
  async run({ glob }, { run }) {
    const pattern = glob?.replace(run.worktree, ".").replace(/^\.(\/|$)|\/$/g, "") || "**";
    if (/^(\/|\.\.(\/|$))/.test(pattern)) throw new Refusal(`${glob} is outside the worktree.`);
    // Brackets may be meant as they are written, as in the folder app/(shop).
    const spellings = [pattern, pattern.replace(/[()]/g, "[$&]")];
    const anywhere = pattern.includes("/") ? [] : spellings.map((each) => `**/${each}`);
    const matches = matcher([...spellings, ...spellings.map((each) => `${each}/**`), ...anywhere]);
    const files = (await run.parts.workspace.files()).filter(matches);
    const rest = files.length > MAX_FILES ? [`… and ${files.length - MAX_FILES} more. Narrow the glob.`] : [];
    return [...files.slice(0, MAX_FILES), ...rest].join("\n") || "No files match.";
  },
});
