import path from "node:path";
import { shellQuote } from "../../base/text.ts";
import { readJunit } from "./junit.ts";
import { readOwnReports } from "./own-report.ts";
import type { Runner } from "./runner.ts";

/** For a command that sets PYTHONPATH anew, and so loses the plugin. */
const SPARE_REPORT = "pytest.spare";

export const pytest: Runner = {
  name: "pytest",
  command: /\bpy\.?test\b/,
  instrument({ folder }) {
    const spare = shellQuote(`--junitxml=${path.join(folder, "reports", SPARE_REPORT)}`);
    const plugin = path.join(folder, "python");
    return { PYTHONPATH: plugin, PYTEST_ADDOPTS: `${spare} --continue-on-collection-errors` };
  },
  async read(aftermath) {
    const spare = aftermath.written.filter((file) => path.basename(file) === SPARE_REPORT);
    return [...readOwnReports(aftermath, "pytest"), ...(await readJunit(spare, aftermath))];
  },
};
