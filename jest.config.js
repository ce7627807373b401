export default {
  roots: ["<rootDir>/tests"],
  testMatch: ["**/*.test.ts"],
  testPathIgnorePatterns: ["/fixtures/"],
  extensionsToTreatAsEsm: [".ts"],
  transform: { "\\.ts$": ["@swc/jest", { jsc: { target: "es2022" } }] },
  moduleNameMapper: { "^phasekit$": "<rootDir>/lib/index.ts", "^phasekit/testing$": "<rootDir>/lib/testing.ts" },
  setupFilesAfterEnv: ["<rootDir>/tests/support/setup.ts"],
  maxWorkers: "100%",
  // Starting a process takes longer the more memory its parent has, and the tests start thousands.
  workerIdleMemoryLimit: "200MB",
  testTimeout: 180_000,
};
