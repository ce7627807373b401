import type { Run } from "../run/run.ts";
import type { Policy } from "./permissions.ts";

/** File tools refuse a forbidden path, but a shell command cannot be asked. What it changed there is put back afterwards. */
export async function withinPolicy<T>(run: Run, policy: Policy, work: () => Promise<T>): Promise<T> {
  const { workspace, emit } = run.parts;
  const before = await run.tree();
  try {
    return await work();
  } finally {
    const after = await run.tree();
    const forbidden = (await workspace.trees.changes(after, before)).filter(({ path }) => policy.whyNotWrite(path));
    if (forbidden.length) {
      await workspace.restore(await workspace.trees.overlay(after, forbidden));
      const files = forbidden.map(({ path }) => path).join(", ");
      emit({ type: "notice", level: "warning", text: `Rolled back changes that this phase may not make: ${files}` });
    }
  }
}
