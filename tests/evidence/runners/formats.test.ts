import { caseIn, statuses, suitesOf } from "../suite.ts";

const SUREFIRE = `<?xml version="1.0" encoding="UTF-8"?>
<testsuite name="com.shop.CartTest" tests="5">
  <properties><property name="a" value="b"/></properties>
  <testcase name="adds &amp; rounds &#233;" classname="com.shop.CartTest" time="0.01"/>
  <testcase name="rounds" classname="com.shop.CartTest$Large">
    <failure message="expected: &lt;42&gt; but was: &lt;41&gt;"><![CDATA[AssertionFailedError &amp;
	at com.shop.CartTest.rounds(CartTest.java:17)]]></failure>
  </testcase>
  <testcase name="throws" classname="com.shop.CartTest"><error type="NullPointerException"/></testcase>
  <testcase name="later" classname="com.shop.CartTest"><skipped/></testcase>
  <testcase name="quotes" classname="com.shop.CartTest"><system-out><![CDATA[<failure/>]]></system-out></testcase>
</testsuite>
`;
const TAP = `TAP version 14
# Subtest: the cart
    ok 1 - adds \\# up
    not ok 2 - rounds
      ---
      expected: 42
      actual: 41
      at: test/cart.js:9:3
      stack: |-
        ok 9 - not a test
      ...
    1..2
not ok 1 - the cart
ok 2 - later # SKIP no database
not ok 3 - known # TODO
1..3
`;
const PROJECT = {
  ".gitignore": "target/\n",
  "src/test/java/com/shop/CartTest.java": "",
  "samples/report.xml": SUREFIRE,
  "samples/stream": TAP,
};
const REPORT = "target/surefire-reports/TEST-CartTest.xml";
const writes = (command) => `mkdir -p target/surefire-reports; ${command} > ${REPORT}`;

test("JUnit XML is read when the command writes it, and never when it is old, cut short, linked or too large", async () => {
  const [fresh, stale, cut, large, linked, nested] = await suitesOf(PROJECT, [
    writes("cat samples/report.xml"),
    "true",
    writes("head -n 5 samples/report.xml"),
    `${writes("cat samples/report.xml")}; truncate -s 65M ${REPORT}`,
    `ln -sf ../../samples/report.xml ${REPORT}; mkfifo pipe.xml`,
    `rm pipe.xml; echo '<testsuites><testsuite name="a"><testcase name="t" classname="test"/></testsuite></testsuites>' > out.xml`,
  ]);
  const file = "src/test/java/com/shop/CartTest.java";
  expect(fresh.runner).toBe("JUnit XML");
  expect(statuses(fresh)).toEqual({
    [`${file} > adds & rounds é`]: "passed",
    [`${file} > Large > rounds`]: "failed",
    [`${file} > throws`]: "failed",
    [`${file} > later`]: "skipped",
    [`${file} > quotes`]: "passed",
  });
  const message = expect.stringContaining("AssertionFailedError &amp;");
  expect(caseIn(fresh, "Large")).toMatchObject({ line: 17, expected: "42", actual: "41", message });
  for (const ignored of [stale, linked]) expect(ignored).toMatchObject({ runner: undefined, cases: [] });
  expect(cut.incomplete).toContain("TEST-CartTest.xml is cut short");
  expect(large.incomplete).toContain("over the limit of 64 MiB");
  expect(statuses(nested)).toEqual({ "a > test > t": "passed" });
});

test("TAP is read from the output, and must meet its plan", async () => {
  const [whole, tape, short, planless, bailed, long, noise] = await suitesOf(PROJECT, [
    "cat samples/stream",
    "printf 'TAP version 13\\n# sums\\nok 1 equal\\nok 2 equal\\n\\n1..2\\n# ok\\n'",
    "printf '1..2\\nok 1 first\\n'",
    "head -n 14 samples/stream",
    "printf '1..1\\nok 1\\nBail out! No database\\n'",
    "echo 1..50000; seq -f 'ok %g - a name long enough to pass what is kept of output' 50000",
    "echo ok; echo ok 1 file copied",
  ]);
  expect(whole).toMatchObject({ runner: "TAP", incomplete: undefined });
  expect(statuses(whole)).toEqual({
    "the cart > adds # up": "passed",
    "the cart > rounds": "failed",
    later: "skipped",
    known: "skipped",
  });
  expect(caseIn(whole, "rounds")).toMatchObject({ line: 9, expected: "42", actual: "41" });
  expect(statuses(tape)).toEqual({ "sums > equal": "passed", "sums > equal (2)": "passed" });
  for (const early of [short, planless]) expect(early.incomplete).toBe("TAP stopped before its last test");
  expect(bailed.incomplete).toContain("No database");
  expect([long.incomplete, long.cases.length]).toEqual([undefined, 50_000]);
  expect(noise.runner).toBeUndefined();
});

test("Maven's compile errors stand in for the tests that could not run", async () => {
  const error = "[ERROR] $PWD/src/test/java/com/shop/CartTest.java:[12,5] cannot find symbol";
  const [suite] = await suitesOf(PROJECT, [`mvn() { echo "${error}"; return 1; }; mvn test`]);
  expect(suite).toMatchObject({
    incomplete: undefined,
    cases: [{ file: "src/test/java/com/shop/CartTest.java", line: 12, loadError: true }],
  });
});

test("coverage reports are merged, and name the project's files from its root", async () => {
  const cobertura = `<coverage line-rate="1"><sources><source>lib</source></sources><packages><package><classes>
<class filename="a.py"><lines><line number="2" hits="0"/><line number="1" hits="3"/></lines></class>
</classes></package></packages></coverage>`;
  const lcov = "TN:\\nSF:index.js\\nDA:1,1\\nDA:2,0\\nDA:3,0\\nend_of_record\\nSF:/elsewhere.js\\nDA:1,1\\n";
  const [suite, damaged] = await suitesOf({ "index.js": "", "web/index.js": "", "lib/a.py": "" }, [
    `mkdir web/coverage; printf '${lcov}' > web/coverage/lcov.info; printf 'SF:web/index.js\\nDA:2,5\\n' > more.lcov
echo '${cobertura}' > coverage.xml`,
    `echo '${cobertura.slice(0, -20)}' > coverage.xml`,
  ]);
  expect(suite.coverage).toEqual({
    "web/index.js": { hit: [1, 2], missed: [3] },
    "lib/a.py": { hit: [1], missed: [2] },
  });
  expect(damaged).toMatchObject({ coverage: undefined, incomplete: undefined });
});
