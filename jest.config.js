import os from "node:os";

export default {
  roots: ["<rootDir>/tests"],
  testMatch: [process.env.LONG_TESTS ? "**/*.long.ts" : "**/*.test.ts"],
  testPathIgnorePatterns: ["/fixtures/"],
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022" } }] },
  moduleNameMapper: { "^phasekit$": "<rootDir>/lib/index.ts", "^phasekit/testing$": "<rootDir>/lib/testing.ts" },
  setupFilesAfterEnv: ["<rootDir>/tests/support/setup.ts"],
  // One more than the cores, since a test often waits for a child process.
  maxWorkers: os.availableParallelism() + 1,
  // Starting a process takes longer the more memory its parent has, and the tests start thousands.
  workerIdleMemoryLimit: "200MB",
  testTimeout: 180_000,
};
