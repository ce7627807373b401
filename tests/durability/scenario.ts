// A full sdlc run with a test fix and a review patch, whose model answers from the conversation alone.
import fs from "node:fs";
import { call } from "phasekit/testing";
import { serveGitHub } from "../support/github.ts";
import { coded, done, HAPPY, REQUEST, RIGHT, SOURCE, shell, verdict, WRONG, write } from "../support/shop.ts";
import { arrange } from "../support/world.ts";

const INTERRUPTED = "may have partly run";

/** Takes the replies in order, and repeats a call that it is told was interrupted. */
const steadily = (replies) => (request) =>
  replies[request.results.filter((text) => !text.includes(INTERRUPTED)).length];

const SCRIPT = {
  plan: [steadily(HAPPY.plan)],
  "build-tests": [steadily(HAPPY["build-tests"])],
  "build-code": [steadily([call("read", { path: SOURCE }), ...coded(WRONG)])],
  fix: [
    (request) =>
      steadily(
        request.text.includes("needs a comment") ? coded(`// Free from 50.\n${RIGHT}`) : [shell("true"), ...coded()],
      )(request),
  ],
  review: [
    ({ text }) =>
      text.includes("// Free from 50.")
        ? verdict()
        : verdict({ severity: "blocker", description: "It needs a comment." }),
  ],
  document: [steadily([write("README.md", "# shop\n\nLarge orders ship free.\n"), done("Updated the README.")])],
};

export async function arrangeScenario() {
  const forge = await serveGitHub({ issues: { 7: { title: REQUEST } } });
  const t = await arrange({ forge, script: SCRIPT });
  const runs = `${t.env.PHASEKIT_HOME}/runs`;
  const id = () => fs.readdirSync(runs)[0];
  /** The whole records of the journal. */
  const records = () =>
    fs.readFileSync(`${runs}/${id()}/journal.jsonl`, "utf8").split("\n").slice(0, -1).map(JSON.parse);

  /** What must be the same however often the run was stopped. `lost` counts the answers that never reached the journal. */
  function outcome(lost = 0) {
    const repeats = records().filter(({ type, text }) => type === "result" && text.includes(INTERRUPTED)).length;
    const [{ branch }] = records();
    return {
      tree: t.git("-C", t.remote, "rev-parse", `${branch}^{tree}`),
      commits: t.git("-C", t.remote, "rev-list", "--count", `trunk..${branch}`),
      pulls: forge.pulls.length,
      requests: t.model.requests.length - repeats - lost,
    };
  }
  return { ...t, id, records, outcome };
}
