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

/** A project's files at the base commit. */
export interface Source {
  files: readonly string[];
  read(file: string): Promise<string | undefined>;
}

export type Detected = Omit<Project, "suites"> & { tests: string[] };

/** What phasekit knows about one family of projects. */
export interface Ecosystem {
  detect(source: Source): Promise<Detected | undefined>;
  /** Writes out the scripts that `command` calls. */
  expand?(command: string, source: Source): Promise<string>;
}
