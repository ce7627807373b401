import { testWhere } from "../../support/scratch.ts";
import { caseIn, statuses, suitesOf } from "../suite.ts";

const file = (name, imports, body) =>
  `package ${name}\nimport (${imports.map((each) => `"${each}"`).join("; ")})\n${body}\n`;
const CART = `func TestTotal(t *testing.T) {
	t.Run("adds up", func(t *testing.T) { Total(1) })
	t.Run("rounds", func(t *testing.T) {
		t.Errorf("got %d, want %d", Total(41), 42)
	})
}
func TestLater(t *testing.T) { t.Skip() }`;
const PROJECT = {
  "go.mod": "module example.test/shop\n\ngo 1.19\n",
  "cart.go": "package shop\nfunc Total(n int) int {\n\tif n < 0 {\n\t\t// None.\n\t\treturn 0\n\t}\n\treturn n\n}\n",
  "cart_test.go": file("shop", ["testing"], CART),
  "untested/a.go": "package untested\n",
  "broken/a_test.go": file("broken", ["testing"], "func TestNew(t *testing.T) { Missing() }"),
  "exits/a_test.go": file("exits", ["syscall", "testing"], "func TestLeaves(t *testing.T) { syscall.Exit(0) }"),
  "main/a_test.go": file("main", ["os", "testing"], "func TestMain(m *testing.M) { os.Exit(0) }"),
  "lost/a_test.go": file("lost", ["example.test/shop/absent"], "var _ = absent.X"),
};

testWhere("go version")("go test reports each test, its coverage, and packages that do not build or end", async () => {
  const [all, lost] = await suitesOf(PROJECT, [
    "go test -vet=off -failfast -cover . ./untested ./broken ./exits ./main",
    "go test ./lost",
  ]);
  expect(all).toMatchObject({ runner: "go test", incomplete: undefined });
  expect(statuses(all)).toEqual({
    "cart_test.go > TestTotal": "failed",
    "cart_test.go > TestTotal/adds_up": "passed",
    "cart_test.go > TestTotal/rounds": "failed",
    "cart_test.go > TestLater": "skipped",
    "broken > (load error)": "failed",
    "exits/a_test.go > TestLeaves": "failed",
    "main > (outside any test)": "failed",
  });
  expect(caseIn(all, "rounds")).toMatchObject({ line: 6, expected: "42", actual: "41" });
  expect(caseIn(all, "broken").message).toContain("undefined: Missing");
  expect(all.coverage).toEqual({ "cart.go": { hit: [3, 7], missed: [5] } });
  expect(all.output).toContain("--- FAIL: TestTotal/rounds");
  expect(lost.cases).toMatchObject([{ loadError: true, message: expect.stringContaining("shop/absent") }]);
});
