import fs from "node:fs";
import path from "node:path";
import { chromium } from "playwright-core";
import { ended, phase, prompted, spent, storeRun } from "../support/journals.ts";
import { phasekit } from "../support/phasekit.ts";
import { afterTest, scratch, testWhere } from "../support/scratch.ts";
import { coded, done, planned, RIGHT, verdict, WRONG } from "../support/shop.ts";
import { arrange } from "../support/world.ts";

const MARKUP = `</pre></title>"'><img src=x id=theirs><script>document.title = "ran"</script>`;
const LONG = "unbroken".repeat(40);

/** Opens `file` as a phone would, with everything unfolded, and checks what must hold on every page. */
async function inspect(browser, file) {
  const page = await browser.newPage({ viewport: { width: 360, height: 700 } });
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));
  await page.goto(`file://${file}`);
  const folded = await page.innerText("body");
  await page.$$eval("details", (all) => all.map((details) => details.setAttribute("open", "")));
  const background = () => page.$eval("body", (body) => getComputedStyle(body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: "dark" });

  expect(await background()).not.toBe(light);
  expect(requests).toHaveLength(1);
  expect(await page.locator("script, img, #theirs").count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  return { page, folded };
}

testWhere("test -x /usr/bin/chromium")("pages fit a phone, load nothing, and show a run's text as text", async () => {
  const finding = { severity: "tech_debt", file: LONG, description: `Found ${MARKUP}` };
  const script = {
    plan: [{ ...planned({ summary: `${MARKUP} ${LONG}` }), text: "Only in the transcript." }],
    "build-code": coded(WRONG),
    fix: coded(`${RIGHT}// ${MARKUP} ${LONG} \u202e\n`),
    review: [verdict(finding)],
    document: [done(MARKUP)],
  };
  const t = await arrange({ script });
  expect(await t.run({ request: `Ship free ${MARKUP}` })).toEnd("succeeded");
  storeRun(t.env, "old", [
    phase("plan#1", {}, prompted("plan#1", `${MARKUP}@1`), spent("plan#1", 1)),
    ended("escalated"),
  ]);
  const [report, stats] = ["report.html", "stats.html"].map((name) => path.join(t.root, name));
  await phasekit(t.env, "report", "--out", report);
  await phasekit(t.env, "stats", "--html", stats);
  const browser = await chromium.launch({ executablePath: "/usr/bin/chromium", env: t.env });
  afterTest(() => browser.close());

  const { page, folded } = await inspect(browser, report);
  const text = (selector) => page.innerText(selector);
  expect(await text("header")).toMatch(/^succeeded[\s\S]*Ship large orders free[\s\S]*2 passed/);
  expect(await page.locator("h2").allInnerTexts()).toEqual([
    "Timeline",
    "Evidence",
    "Findings",
    "Change",
    "Cost",
    "Transcripts",
    "Request",
  ]);
  expect(await text("#timeline")).toMatch(/✗\s+test[\s\S]*fix\s+test loop 1/);
  expect(await text("#evidence")).toMatch(/ships large orders free\s+failed\s+passes/);
  expect(await text("#findings")).toContain(`Found ${MARKUP}`);
  expect(await text("#change")).toContain(`+// ${MARKUP} ${LONG} \\u202e`);
  expect(await text("#transcripts")).toContain("Only in the transcript.");
  expect(folded).not.toContain("Only in the transcript.");

  const charts = (await inspect(browser, stats)).page;
  expect(await charts.innerText("header")).toContain("The escalation rate is 0.50");
  expect(await charts.locator('svg[aria-label="Escalated"] rect title').allTextContents()).toEqual([
    "2026-03-02: 100%",
    expect.stringMatching(/: 0%$/),
  ]);
});

test("reports a killed run whose repository is gone, links only to the web, and overwrites no other file", async () => {
  const env = { PATH: process.env.PATH, PHASEKIT_HOME: scratch({ "mine.html": "mine" }) };
  const pullRequest = { title: "t", body: "", url: "javascript:alert(1)", number: 1 };
  const own = [phase("test#1", "a script's own result"), phase("review#1", { findings: 3, gates: [1] })].flat();
  storeRun(env, "one", [own, phase("deploy#1", { pullRequest }), { type: "begin", key: "monitor#1" }]);

  await phasekit(env, "report");
  const page = fs.readFileSync((await phasekit(env, "report", "--json")).json.path, "utf8");
  expect(page).toContain("Its process was killed");
  expect(page).toContain("--resume one");
  expect(page).toContain("The repository no longer holds");
  expect(page).not.toContain('href="javascript');

  const mine = path.join(env.PHASEKIT_HOME, "mine.html");
  expect([(await phasekit(env, "report", "--out", mine)).exitCode, fs.readFileSync(mine, "utf8")]).toEqual([2, "mine"]);
});

test("shows what is wrong in a run that escalated: failures, weakened tests, flakes, coverage and gates", async () => {
  const env = { PATH: process.env.PATH, PHASEKIT_HOME: scratch() };
  const one = (item, count = 1) => ({ count, items: [item] });
  const gate = (check, status, severity = "blocker") => ({ gate: "own", check, status, severity, detail: "" });
  const tests = {
    ...{ ok: false, summary: "120 tests failed", counts: { passed: 3, failed: 120, skipped: 0 }, faults: [] },
    suites: [{ command: "make test" }],
    failures: one({ id: "cart > adds up", line: 7, message: "Not equal", expected: "5", actual: "4" }, 120),
    ...{ preexisting: one("cart > was broken"), flaky: one("cart > comes and goes") },
    proof: { status: "missing", tests: one({ id: "cart > proves nothing", before: "passed" }) },
    testChanges: one({ path: "cart.test.js", what: "1 test no longer runs", origin: "undeclared" }),
    coverage: {
      ...{ total: { covered: 9, executable: 10 }, changed: { covered: 1, executable: 4 } },
      ...{ uncovered: one("cart.js:3-5"), unreported: { count: 0, items: [] } },
    },
    gates: [gate("secrets", "passed"), gate("lint", "not-measured"), gate("diff-size", "failed", "warning")],
  };
  storeRun(env, "one", [phase("test#1", tests), ended("escalated", { reason: "The fixes did not help." })]);

  const page = fs.readFileSync((await phasekit(env, "report", "--json")).json.path, "utf8");

  const text = page
    .replace(/<[^>]*>/g, " ")
    .replaceAll("&#62;", ">")
    .replace(/\s+/g, " ");
  for (const said of [
    "The fixes did not help.",
    "Tests 120 failed Red proof missing",
    "judged by its exit code alone",
    "cart > adds up (line 7) Not equal Expected: 5 Actual: 4 … and 119 more.",
    "cart.test.js 1 test no longer runs undeclared",
    "Failing on the base too cart > was broken Flaky cart > comes and goes",
    "Changed lines: 25% of 4 lines",
    "warning diff-size (own) not measured lint (own) passed 1 check secrets",
  ])
    expect(text).toContain(said);
});
