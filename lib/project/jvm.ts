import type { Detected, Ecosystem, Source } from "./project.ts";

/** Both tools fetch what they need as they go, so there is no set-up. */
function project(type: string, { files }: Source, command: string): Detected {
  return {
    type,
    language: files.some((file) => file.endsWith(".kt")) ? "Kotlin" : "Java",
    tests: [{ command, level: "unit" }],
    hasTests: files.some((file) => /(^|\/)src\/\w*[tT]est\//.test(file)),
  };
}

export const maven: Ecosystem = {
  markers: ["pom.xml"],
  tools: /\bmvnw?\b/i,
  async detect(source) {
    const tool = source.files.includes("mvnw") ? "./mvnw" : "mvn";
    return project("maven", source, `${tool} --batch-mode --fail-at-end test`);
  },
};

export const gradle: Ecosystem = {
  markers: ["build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"],
  tools: /\bgradlew?\b/i,
  async detect(source) {
    // A project with both is built once.
    if (source.files.includes("pom.xml")) return undefined;
    const tool = source.files.includes("gradlew") ? "./gradlew" : "gradle";
    // Tests that are up to date or cached would not run, and would write no report.
    return project("gradle", source, `${tool} --no-daemon --no-build-cache --continue cleanTest test`);
  },
};
