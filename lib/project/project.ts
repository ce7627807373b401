import { z } from "zod";

/** `unit` is whatever the project's ordinary test command runs. The others run only when a script asks for them. */
export const Level = z.enum(["unit", "integration", "end-to-end"]);
export type Level = z.infer<typeof Level>;

export const Suite = z.object({
  command: z.string(),
  level: Level,
  /** The command with the scripts that it calls written out, which tells what runner it starts. */
  expanded: z.string(),
});
export type Suite = z.infer<typeof Suite>;

/** How to set up and check a project. It is fixed at the start of a run, so no agent can change it. */
export const Project = z.object({
  type: z.string(),
  language: z.string(),
  setup: z.string().optional(),
  suites: z.array(Suite),
  lint: z.string().optional(),
  typecheck: z.string().optional(),
});
export type Project = z.infer<typeof Project>;

/** The suites of `level` and of the levels below it. */
export function suitesUpTo({ suites }: Project, level: Level = "unit"): Suite[] {
  return suites.filter((suite) => Level.options.indexOf(suite.level) <= Level.options.indexOf(level));
}

/** The files of a commit under one folder, by their paths from that folder. */
export interface Source {
  files: readonly string[];
  read(file: string): Promise<string | undefined>;
}

/** The commands for one folder of a project, to be run in that folder. */
export interface Detected extends Omit<Project, "suites"> {
  tests: Omit<Suite, "expanded">[];
  /** Without tests, a folder counts only if nothing else in the repository has any. */
  hasTests: boolean;
  /** Put before another command, such as `make test`, so that it finds what set-up installed. */
  prefix?: string;
}

/** What phasekit knows about one family of projects. */
export interface Ecosystem {
  /** Names of files that make a folder a project. */
  markers: string[];
  /** Matches a command that runs such a project's tests. */
  tools: RegExp;
  /** A project's test command does not reach the projects in its subfolders. */
  nests?: boolean;
  detect(source: Source): Promise<Detected | undefined>;
  /** The scripts that `command` calls. */
  scripts?(command: string, source: Source): Promise<string[]>;
}

const LEVEL_NAMES: [Level, string[]][] = [
  ["integration", ["test:integration", "test-integration", "integration-test", "test:int", "integration"]],
  ["end-to-end", ["test:e2e", "test-e2e", "e2e-test", "e2e"]],
];

/** The suites above `unit`, from the names of scripts or targets. `commandFor` knows which of them exist. */
export function higherSuites(commandFor: (names: string[]) => string | undefined): Detected["tests"] {
  return LEVEL_NAMES.flatMap(([level, names]) => {
    const command = commandFor(names);
    return command ? { command, level } : [];
  });
}

/** One command that runs all of `commands`, and fails if any of them does. */
export function allOf(commands: readonly string[]): string | undefined {
  if (commands.length < 2) return commands[0];
  return `failed=0; ${commands.map((command) => `(${command}) || failed=1`).join("; ")}; exit $failed`;
}
