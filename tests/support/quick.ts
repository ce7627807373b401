// For tests of how phases are chained, which need no real test runner and no sandbox.
import path from "node:path";
import { put } from "./scratch.ts";
import { SOURCE } from "./shop.ts";
import { arrange } from "./world.ts";

/** Fails where the shop's own two tests would, in a few milliseconds. */
const SUITE = `if grep -q '=> 0;' ${SOURCE}; then echo 'not ok: charges for small orders'; exit 1; fi
if [ -e test/free.test.js ] && ! grep -q '>= 50' ${SOURCE}; then echo 'not ok: ships large orders free'; exit 1; fi
`;

export async function arrangeQuick(options) {
  const t = await arrange(options);
  put(t.root, { "suite.sh": SUITE });
  const quick = { testCommand: `sh '${path.join(t.root, "suite.sh")}'`, setupCommand: "", sandbox: "off" };
  return { ...t, quick, run: (more, flow) => t.run({ ...quick, ...more }, flow) };
}
