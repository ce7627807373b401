import { decodeText } from "../base/files.ts";
import type { Trees } from "../workspace/trees.ts";
import { node } from "./node.ts";
import type { Ecosystem, Project, Source } from "./project.ts";

const ECOSYSTEMS: Ecosystem[] = [node];

export interface Overrides {
  setupCommand?: string;
  testCommand?: string[];
  lintCommand?: string;
  typecheckCommand?: string;
}

/** Reads the project's commands from `commit`. An override wins, and an empty one switches its command off. */
export async function detectProject(trees: Trees, commit: string, overrides: Overrides): Promise<Project> {
  const files = await trees.files(commit);
  const texts = new Map<string, Promise<string | undefined>>();
  const read = async (file: string) => {
    if (!files.includes(file)) return undefined;
    if (!texts.has(file))
      texts.set(
        file,
        trees.read(commit, file).then((bytes) => bytes && decodeText(bytes)),
      );
    return texts.get(file);
  };
  const source: Source = { files, read };
  const [found] = (await Promise.all(ECOSYSTEMS.map((ecosystem) => ecosystem.detect(source)))).filter(Boolean);
  const suite = async (command: string) => {
    let expanded = command;
    for (const ecosystem of ECOSYSTEMS) expanded = (await ecosystem.expand?.(expanded, source)) ?? expanded;
    return { command, level: "unit" as const, expanded };
  };
  return {
    type: found?.type ?? "unknown",
    language: found?.language ?? "unknown",
    setup: (overrides.setupCommand ?? found?.setup) || undefined,
    suites: await Promise.all((overrides.testCommand ?? found?.tests ?? []).filter(Boolean).map(suite)),
    lint: (overrides.lintCommand ?? found?.lint) || undefined,
    typecheck: (overrides.typecheckCommand ?? found?.typecheck) || undefined,
  };
}
