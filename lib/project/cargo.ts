import type { Ecosystem } from "./project.ts";

export const cargo: Ecosystem = {
  markers: ["Cargo.toml"],
  tools: /\bcargo\b/i,

  async detect({ files, read }) {
    const manifest = (await read("Cargo.toml")) ?? "";
    const scope = /^\[workspace[\].]/m.test(manifest) ? " --workspace" : "";
    const usesClippy = /lints\.clippy\]/.test(manifest) || files.some((file) => /^\.?clippy\.toml$/.test(file));
    return {
      type: "cargo",
      language: "Rust",
      setup: "cargo fetch",
      tests: [{ command: `cargo test${scope}`, level: "unit" }],
      // They can be in any source file.
      hasTests: true,
      lint: usesClippy ? `cargo clippy${scope} --all-targets` : undefined,
    };
  },
};
