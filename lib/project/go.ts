import type { Ecosystem } from "./project.ts";

export const go: Ecosystem = {
  markers: ["go.mod"],
  tools: /\b(go|gotestsum|ginkgo)\b/i,
  nests: true,

  async detect({ files, read }) {
    const needsModules = /^require\b/m.test((await read("go.mod")) ?? "") && !files.includes("vendor/modules.txt");
    // Listing the packages adds the sums that go.sum lacks. A workspace refuses that, and keeps them in go.work.sum.
    const sums = "{ go list -mod=mod -e -deps -test ./... >/dev/null || true; }";
    return {
      type: "go",
      language: "Go",
      setup: needsModules ? `go mod download && ${sums}` : undefined,
      tests: [{ command: "go test ./...", level: "unit" }],
      hasTests: files.some((file) => file.endsWith("_test.go")),
      lint: files.some((file) => file.startsWith(".golangci.")) ? "golangci-lint run" : "go vet ./...",
    };
  },
};
